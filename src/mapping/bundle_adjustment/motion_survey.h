// Bundle adjustment of a walk or a flight, which also estimates the readout time, the mount and the latency.
#pragma once

#include "flight_log/recording.h"
#include "mapping/bundle_adjustment/survey.h"

namespace tellonav::mapping {

/// About one frame for each period, with the image velocity of its corners. It keeps the markers that `wanted` accepts.
std::vector<SurveyFrame> frames_of(const Recording& recording, double period_s, const std::function<bool(int)>& wanted);

struct MotionResult {
  SurveyResult survey;
  std::vector<SurveyFrame> located;  ///< The frames that have a valid pose.
};

/// Holds the lens at its initial value.
inline void hold_lens(Rig& rig) {
  rig.terms.head<Lens::kTerms>().setZero();
  rig.prior_sigmas.head<Lens::kTerms>().setZero();
}

/// Holds the readout time, each angle of the mount and the latency at its initial value if its sigma is too large.
/// Returns whether any was newly held.
bool hold_uncertain_terms(Rig& rig);

/// Surveys the keyframes, locates all frames, and adjusts again with the attitudes. A term that the motion does not
/// determine is held at its initial value. A frame with no detections keeps its given pose.
MotionResult survey_motion(std::vector<SurveyFrame> frames, const std::vector<records::StateIn>& states, Rig rig,
                           const SurveyOptions& options);

}  // namespace tellonav::mapping
