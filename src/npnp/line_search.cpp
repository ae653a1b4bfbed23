#include "npnp/line_search.h"

#include <cmath>
#include <limits>

#include "npnp/log_determinant.h"

namespace npnp::detail {

double exact_step(double slope, const Eigen::Matrix<double, 10, 10>& a, const Eigen::Matrix4d& b) {
  const LogDeterminant<10> log_det_a(a);
  const LogDeterminant<4> log_det_b(b);
  double low = 0.0;
  double high = std::numeric_limits<double>::infinity();
  double s = 1.0 / (1.0 + std::sqrt(a.squaredNorm() + b.squaredNorm()));  // The damped Newton step: always inside.
  for (int i = 0; i < 40; ++i) {
    double first = slope;
    double second = 0.0;
    const bool inside = log_det_a.subtract_derivatives(s, first, second) &&  //
                        log_det_b.subtract_derivatives(s, first, second);
    if (inside && first * first < 1e-3 * second) return s;
    (inside && first < 0.0 ? low : high) = s;
    const double newton = inside ? s - first / second : high;
    s = newton > low && newton < high ? newton : 0.5 * (low + high);
  }
  return low;
}

}  // namespace npnp::detail
