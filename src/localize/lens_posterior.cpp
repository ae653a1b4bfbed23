#include "localize/lens_posterior.h"

#include "npnp/cholesky.h"

namespace tellonav {
namespace {

using LensMatrix = Eigen::Matrix<double, Lens::kTerms, Lens::kTerms>;

// The focal length does the harm, and hides best. A careful calibration's sizes are all one.
const Lens::Terms kBorrowedSizes(81.0, 3.0, 3.0, 3.0, 3.0, 1.0, 1.0, 1.0);
constexpr double kPriorOddsOfBorrowed = 0.15;
constexpr double kShareOfFeatures = 0.3;  // That count, since their errors are shared.

struct LensEvidence {
  double log_evidence;
  double squares;
  double position_variance;
};

/// The inverse of its lower factor, or zero if it has none.
LensMatrix inverse_root_of(const LensMatrix& matrix) {
  npnp::detail::Cholesky<Lens::kTerms> root;
  return root.factor(matrix) ? root.inverse_factor() : LensMatrix::Zero();
}

}  // namespace

LensPosterior::LensPosterior(const NormalEquations& equations, const double* solution, double size) {
  LensMatrix covariance;
  Eigen::Matrix<double, 3, Lens::kTerms> with_position;
  for (int i = 0; i < Lens::kTerms; ++i) {
    covariance.col(i) = Lens::Terms(equations.inverse_row(kLensAt + i) + kLensAt);
    with_position.col(i) = Eigen::Vector3d(equations.inverse_row(kLensAt + i) + kPoseAt);
  }
  const LensMatrix root = inverse_root_of(covariance);
  LensMatrix information = root.transpose().lazyProduct(root);
  const Lens::Terms solved(solution + kLensAt);
  const Lens::Terms pull = kShareOfFeatures * information.lazyProduct(solved);
  const Eigen::Matrix<double, 3, Lens::kTerms> by_lens = with_position.lazyProduct(information);
  information.diagonal().array() -= 1.0 / size;
  information *= kShareOfFeatures;

  const auto suppose = [&](const Lens::Terms& sizes) {
    const LensMatrix spread = inverse_root_of(information + LensMatrix(sizes.cwiseInverse().asDiagonal()));
    const Lens::Terms whitened = spread.lazyProduct(pull);
    const Lens::Terms mean = spread.transpose().lazyProduct(whitened);
    return LensEvidence{
        0.5 * whitened.squaredNorm() + std::log(spread.diagonal().prod() / std::sqrt(sizes.prod()) + 1e-300),
        mean.squaredNorm(),
        by_lens.lazyProduct(mean - solved).squaredNorm() + by_lens.lazyProduct(spread.transpose()).squaredNorm()};
  };
  const LensEvidence careful = suppose(Lens::Terms::Ones());
  const LensEvidence borrowed = suppose(kBorrowedSizes);
  const double odds = kPriorOddsOfBorrowed * std::exp(std::min(borrowed.log_evidence - careful.log_evidence, 50.0));
  const double chance = odds / (1.0 + odds);
  shown_squares = chance * chance * borrowed.squares;
  position_variance = std::lerp(careful.position_variance, borrowed.position_variance, chance);
}

}  // namespace tellonav
