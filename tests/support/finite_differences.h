// Central finite differences. Each function takes a step from the point of interest, so it is differentiated at zero.
#pragma once

#include <Eigen/Core>
#include <functional>

namespace tellonav::testing {

using ScalarFunction = std::function<double(const Eigen::VectorXd&)>;
using VectorFunction = std::function<Eigen::VectorXd(const Eigen::VectorXd&)>;

inline Eigen::MatrixXd numeric_jacobian(const VectorFunction& f, int size, double h = 1e-6) {
  Eigen::MatrixXd jacobian(f(Eigen::VectorXd::Zero(size)).size(), size);
  for (int i = 0; i < size; ++i) {
    const Eigen::VectorXd step = h * Eigen::VectorXd::Unit(size, i);
    jacobian.col(i) = (f(step) - f(-step)) / (2.0 * h);
  }
  return jacobian;
}

inline Eigen::VectorXd numeric_gradient(const ScalarFunction& f, int size, double h = 1e-6) {
  return numeric_jacobian([&](const Eigen::VectorXd& x) { return Eigen::VectorXd::Constant(1, f(x)); }, size, h).row(0);
}

inline Eigen::MatrixXd numeric_hessian(const ScalarFunction& f, int size, double h = 1e-4) {
  const auto gradient_at = [&](const Eigen::VectorXd& x) {
    return numeric_gradient([&](const Eigen::VectorXd& step) { return f(x + step); }, size, h);
  };
  return numeric_jacobian(gradient_at, size, h);
}

inline double relative_error(const Eigen::MatrixXd& actual, const Eigen::MatrixXd& expected) {
  return (actual - expected).norm() / expected.norm();
}

}  // namespace tellonav::testing
