#include "localize/lens_posterior.h"

#include "npnp/cholesky.h"

namespace tellonav {
namespace {

using LensMatrix = Eigen::Matrix<double, Lens::kTerms, Lens::kTerms>;

// The variance factors of the lens's terms if the calibration is another camera's; for this camera's own they are
// all 1. They are guesses. The focal length's sigma is 4.5 %: its error does the most harm, and is the hardest to see.
const Lens::Terms kOtherCameraFactors(81.0, 3.0, 3.0, 3.0, 3.0, 1.0, 1.0, 1.0);
constexpr double kPriorOddsOfOtherCamera = 0.15;  // A guess: about one calibration in eight.
// A guess. The features' errors are correlated, so their information is multiplied by this.
constexpr double kShareOfFeatures = 0.3;

struct LensEvidence {
  double log_evidence;
  double squares;
  double position_variance;
};

/// The inverse of the matrix's Cholesky factor, or zero if it is not positive definite.
LensMatrix inverse_root_of(const LensMatrix& matrix) {
  npnp::detail::Cholesky<Lens::kTerms> root;
  return root.factor(matrix) ? root.inverse_factor() : LensMatrix::Zero();
}

}  // namespace

LensPosterior::LensPosterior(const NormalEquations& equations, const double* solution, double variance_factor) {
  LensMatrix covariance;
  Eigen::Matrix<double, 3, Lens::kTerms> with_position;
  for (int i = 0; i < Lens::kTerms; ++i) {
    covariance.col(i) = Lens::Terms(equations.inverse_row(kLensAt + i) + kLensAt);
    with_position.col(i) = Eigen::Vector3d(equations.inverse_row(kLensAt + i) + kPoseAt);
  }
  const LensMatrix root = inverse_root_of(covariance);
  LensMatrix information = root.transpose().lazyProduct(root);
  const Lens::Terms solved(solution + kLensAt);
  const Lens::Terms information_vector = kShareOfFeatures * information.lazyProduct(solved);
  const Eigen::Matrix<double, 3, Lens::kTerms> by_lens = with_position.lazyProduct(information);
  information.diagonal().array() -= 1.0 / variance_factor;
  information *= kShareOfFeatures;

  const auto evidence_for = [&](const Lens::Terms& factors) {
    const LensMatrix posterior_root = inverse_root_of(information + LensMatrix(factors.cwiseInverse().asDiagonal()));
    const Lens::Terms whitened = posterior_root.lazyProduct(information_vector);
    const Lens::Terms mean = posterior_root.transpose().lazyProduct(whitened);
    return LensEvidence{
        0.5 * whitened.squaredNorm() + std::log(posterior_root.diagonal().prod() / std::sqrt(factors.prod()) + 1e-300),
        mean.squaredNorm(),
        by_lens.lazyProduct(mean - solved).squaredNorm() +
            by_lens.lazyProduct(posterior_root.transpose()).squaredNorm()};
  };
  const LensEvidence own_camera = evidence_for(Lens::Terms::Ones());
  const LensEvidence other_camera = evidence_for(kOtherCameraFactors);
  const double odds =
      kPriorOddsOfOtherCamera * std::exp(std::min(other_camera.log_evidence - own_camera.log_evidence, 50.0));
  const double probability = odds / (1.0 + odds);
  squared_error_sigmas = probability * probability * other_camera.squares;
  position_variance = std::lerp(own_camera.position_variance, other_camera.position_variance, probability);
}

}  // namespace tellonav
