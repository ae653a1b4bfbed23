// Eigenvalues of symmetric matrices. Each size has a source file to itself: compiling Eigen's solver together with
// anything else takes more memory than a Pi Zero has.
#pragma once

#include <Eigen/Core>

namespace npnp::detail {

template <int N>
struct Spectrum {
  Eigen::Matrix<double, N, 1> values;  ///< In rising order.
  Eigen::Matrix<double, N, N> vectors;
};

Spectrum<4> spectrum_of(const Eigen::Matrix4d& symmetric);

/// Not in the library: only the paper's algorithm needs it.
Spectrum<Eigen::Dynamic> spectrum_of_any_size(const Eigen::MatrixXd& symmetric);

}  // namespace npnp::detail
