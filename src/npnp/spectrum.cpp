#include "npnp/spectrum.h"

#include <Eigen/Eigenvalues>

namespace npnp::detail {

Spectrum<4> spectrum_of(const Eigen::Matrix4d& symmetric) {
  const Eigen::SelfAdjointEigenSolver<Eigen::Matrix4d> solver(symmetric);
  return {solver.eigenvalues(), solver.eigenvectors()};
}

}  // namespace npnp::detail
