#include <Eigen/Eigenvalues>

#include "npnp/spectrum.h"

namespace npnp::detail {

Spectrum<Eigen::Dynamic> spectrum_of_any_size(const Eigen::MatrixXd& symmetric) {
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(symmetric);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

}  // namespace npnp::detail
