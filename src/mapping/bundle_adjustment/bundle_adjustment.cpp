#include "mapping/bundle_adjustment/bundle_adjustment.h"

#include "mapping/bundle_adjustment/bundle_problem.h"
#include "mapping/least_squares/levenberg_marquardt.h"

namespace tellonav::mapping {

void adjust(const std::vector<SurveyFrame*>& frames, Bundle& bundle, const AdjustOptions& options) {
  BundleProblem problem(frames, bundle, options);
  const double tolerance = bundle.points.empty() || options.is_precise ? 1e-4 : 1e-3;
  if (options.max_iterations > 0) least_squares::minimise(problem.problem(), options.max_iterations, tolerance);
  if (options.finds_sigmas) problem.find_sigmas();
  problem.apply();
}

}  // namespace tellonav::mapping
