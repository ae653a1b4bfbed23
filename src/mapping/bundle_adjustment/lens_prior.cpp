#include "mapping/bundle_adjustment/lens_prior.h"

#include <fmt/core.h>

#include "localize/refine.h"
#include "mapping/statistics.h"
#include "npnp/npnp.h"

namespace tellonav::mapping {
namespace {

// Unless a comment gives another origin, the thresholds in this file are guesses.
constexpr double kUsualFocalShare = 0.8;  // Of the picture's longer side.
constexpr std::size_t kMarkersToGuessFrom = 50;

/// The least squared error with which a square explains these corners.
double cost_as_square(const Quad& corners, const Lens& lens) {
  const Marker square(0, 1.0, Pose::Identity());
  std::array<Observation, 4> observations;
  std::array<npnp::Correspondence, 4> matches;
  for (std::size_t i = 0; i < 4; ++i) {
    observations[i] = {square.corners[i], corners[i].cast<double>()};
    matches[i] = {square.corners[i], lens.ray(observations[i].pixel).value_or(Eigen::Vector3d::UnitZ())};
  }
  const npnp::Solution solution = npnp::solve(matches);
  Pose pose = make_pose(solution.camera_R_world, solution.camera_t_world).inverse();
  const double cost = refine(observations, lens, pose).cost;
  return cost < 1e3 ? cost : 1e3;
}

}  // namespace

Rig rig_with_calibration(const Calibration& lens) {
  Rig rig{.initial_lens = lens};
  // These sigmas are guesses at how much two cameras of one model differ. A level walk cannot tell fy from fx, so their
  // ratio is almost fixed.
  rig.prior_sigmas.head<Lens::kTerms>() << 0.05, 0.03, 0.03, 0.1, 0.1, 0.0003, 0.001, 0.001;
  return rig;
}

Rig rig_with_guessed_lens(Size size, LensModel model) {
  const double focal = kUsualFocalShare * std::max(size.width, size.height);
  Rig rig = rig_with_calibration(
      {size.width, size.height, focal, focal, 0.5 * (size.width - 1), 0.5 * (size.height - 1), 0.0, model});
  rig.prior_sigmas.head<5>() << 0.3, 0.05, 0.05, 0.2, 0.15;
  return rig;
}

Rig rig_with_unknown_lens(const std::vector<SurveyFrame>& frames, Size size, LensModel model) {
  std::vector<Quad> largest;
  for (const SurveyFrame& frame : thinned(frames, 400)) {
    for (const Detection& detection : frame.detections) largest.push_back(detection.corners);
  }
  std::sort(largest.begin(), largest.end(), [](const Quad& a, const Quad& b) { return area_of(a) > area_of(b); });
  largest.resize((largest.size() + 2) / 3);

  Rig rig = rig_with_guessed_lens(size, model);
  const Calibration usual = rig.initial_lens;
  double least = kInfinity;
  for (int step = -6; step <= 6; ++step) {
    const Lens lens(Lens::adjusted(usual, (std::pow(1.2, step) - 1.0) * Lens::Terms::Unit(Rig::kFocal)));
    double cost = 0.1 * step * step;
    for (const Quad& corners : thinned(largest, kMarkersToGuessFrom))
      cost += std::log(cost_as_square(corners, lens) + 0.01);
    if (cost >= least) continue;
    least = cost;
    rig.initial_lens = lens.calibration();
  }
  return rig;
}

std::string describe_lens_mismatch(const Rig& rig) {
  // Guesses at the errors of the focal length, the centre and the first radial term that do no harm, even if they are
  // significant.
  const Eigen::Array4d harmless(0.007, 0.008, 0.008, 0.04);
  if ((rig.terms.head<4>().array().abs() <= harmless.max(4.0 * rig.sigmas.head<4>().array())).all()) return {};
  const Calibration& given = rig.initial_lens;
  return fmt::format(
      "the calibration does not fit these pictures. It has focal length {:.1f} px and "
      "centre ({:.1f}, {:.1f}); they show {}.",
      given.fx, given.cx, given.cy, describe_lens(rig));
}

std::string describe_lens(const Rig& rig) {
  const Calibration lens = rig.lens();
  return fmt::format("focal length {:.1f} px +- {:.2f} %, centre ({:.1f}, {:.1f}) +- {:.1f} px", lens.fx,
                     100 * focal_sigma_of(rig), lens.cx, lens.cy,
                     rig.initial_lens.fx * rig.sigmas.segment<2>(1).maxCoeff());
}

}  // namespace tellonav::mapping
