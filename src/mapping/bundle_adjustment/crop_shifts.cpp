#include "mapping/bundle_adjustment/crop_shifts.h"

namespace tellonav::mapping {
namespace {

// These are guesses. A smaller shift moves the corners of the picture by under a pixel and a half against its middle.
constexpr double kFirstCropShiftRad = radians(2.5);
constexpr double kMinCropShiftRad = radians(0.5);
constexpr int kCropShiftRounds = 3;

}  // namespace

// Each round takes the shifts' own RMS as the next prior. That shrinks shifts that only fit the noise.
bool find_crop_shifts(const std::vector<SurveyFrame*>& frames, Bundle& bundle, const std::function<void()>& adjust) {
  const double focal_px = bundle.rig.lens().fx;
  Eigen::Array2d& sigmas_px = bundle.crop_shift_sigmas_px;
  for (SurveyFrame* frame : frames) frame->attitude.reset();
  sigmas_px.setConstant(kFirstCropShiftRad * focal_px);
  for (int round = 0; round < kCropShiftRounds; ++round) {
    adjust();
    Eigen::Array2d squares = Eigen::Array2d::Zero();
    for (const SurveyFrame* frame : frames) squares += frame->crop_shift.cast<double>().array().square();
    sigmas_px = (squares / static_cast<double>(frames.size())).sqrt() + 1e-3;
    if (sigmas_px.maxCoeff() >= kMinCropShiftRad * focal_px) continue;
    sigmas_px.setZero();
    return false;
  }
  return true;
}

}  // namespace tellonav::mapping
