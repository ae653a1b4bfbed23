// A walk or a flight, through the joint adjustment.
#pragma once

#include "flight_log/recording.h"
#include "mapping/bundle_adjustment/survey.h"

namespace tellonav::mapping {

/// About one in each period, each with how its corners moved. The markers are those that `wanted` accepts.
std::vector<SurveyFrame> frames_of(const Recording& recording, double period_s, const std::function<bool(int)>& wanted);

struct MotionResult {
  SurveyResult survey;
  std::vector<SurveyFrame> located;  ///< Those of the frames that have a firm pose.
};

/// Leaves at its first guess each of the readout, the mount's angles and the latency that is too unsure. True if any is
/// newly held.
bool hold_doubtful_terms(Rig& rig);

/// Surveys some of the frames, locates all, and adjusts with the attitudes. A result that the motion does not fix is
/// left at its first guess, and is no longer free. Frames with no detections keep the poses that they come with.
MotionResult survey_motion(std::vector<SurveyFrame> frames, const std::vector<records::StateIn>& states, Rig rig,
                           const SurveyOptions& options);

}  // namespace tellonav::mapping
