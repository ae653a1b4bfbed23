#include "experiments/trials.h"

#include "camera/frame_source.h"
#include "geometry/angles.h"
#include "mapping/statistics.h"
#include "sim/random.h"

namespace tellonav::experiments {
namespace {

// Iterative methods stop short of the last digits. A wrong convention or an unsupported scene misses by far more.
constexpr double kExactDeg = 0.05;
constexpr double kMinExactShare = 0.5;
constexpr double kAbsurdRanges = 100.0;  // A pose this far out counts as no answer, or it would swamp every mean.

Outcome attempt(const Method& method, const Matches& matches, const Pose& truth) {
  const double start_s = monotonic_now_s();
  Outcome outcome{method.solve(matches)};
  outcome.time_us = 1e6 * (monotonic_now_s() - start_s);
  const double range = (matches[0].point - truth.translation()).norm();
  if (outcome.answer &&
      !((outcome.answer->world_T_camera.translation() - truth.translation()).norm() < kAbsurdRanges * range))
    outcome.answer.reset();
  if (!outcome.answer) return outcome;
  outcome.position_error = (outcome.answer->world_T_camera.translation() - truth.translation()).norm();
  outcome.angle_error_deg = degrees(angle_between(outcome.answer->world_T_camera.linear(), truth.linear()));
  return outcome;
}

double exact_share(const Method& method, const std::vector<Dataset::View>& views) {
  double exact = 0.0;
  for (Dataset::View view : views) {
    for (npnp::Correspondence& c : view.matches)
      c.ray = (view.world_T_camera.inverse() * c.point).hnormalized().homogeneous();
    const Outcome outcome = attempt(method, view.matches, view.world_T_camera);
    const double range = (view.matches[0].point - view.world_T_camera.translation()).norm();
    exact += static_cast<int>(outcome.answer && outcome.angle_error_deg < kExactDeg &&
                              outcome.position_error < radians(kExactDeg) * range);
  }
  return exact / static_cast<double>(views.size());
}

ByMethod run_at_noise(const Results& results, const std::vector<Dataset::View>& views, int noise_px) {
  ByMethod outcomes;
  sim::Random random(noise_px);
  const double sigma = noise_px / results.dataset->focal_px;
  for (const Dataset::View& view : views) {
    for (int repeat = 0; repeat < (noise_px == 0 ? 1 : kRepeats); ++repeat) {
      Matches matches = view.matches;
      for (npnp::Correspondence& c : matches) c.ray += Eigen::Vector3d{random.normal(sigma), random.normal(sigma), 0.0};
      for (const Method* method : results.methods)
        outcomes[method->name].push_back(attempt(*method, matches, view.world_T_camera));
    }
  }
  return outcomes;
}

std::vector<double> values_of(const Outcomes& outcomes, double Outcome::*measure) {
  std::vector<double> values;
  for (const Outcome& outcome : outcomes) {
    if (outcome.answer) values.push_back(outcome.*measure);
  }
  return values;
}

}  // namespace

double Outcomes::mean(double Outcome::*measure) const {
  const std::vector<double> values = values_of(*this, measure);
  return Eigen::Map<const Eigen::VectorXd>(values.data(), std::ssize(values)).mean();
}

double Outcomes::median(double Outcome::*measure) const { return mapping::median_of(values_of(*this, measure)); }

int Outcomes::failures() const { return static_cast<int>(size() - values_of(*this, &Outcome::time_us).size()); }

Results run_trials(const Dataset& dataset, const std::vector<Method>& methods) {
  Results results{&dataset};
  const std::vector<Dataset::View> some = mapping::thinned(dataset.views, kSweptViews);
  for (const Method& method : methods) {
    if ((results.exact[method.name] = exact_share(method, some)) >= kMinExactShare) results.methods.push_back(&method);
  }
  results.plain = run_at_noise(results, dataset.views, 0);
  if (!dataset.rendered) return results;
  results.noisiest = run_at_noise(results, dataset.views, kMaxNoisePx);
  for (int noise_px = 0; noise_px <= kMaxNoisePx; ++noise_px)
    results.sweep.push_back(run_at_noise(results, some, noise_px));
  return results;
}

}  // namespace tellonav::experiments
