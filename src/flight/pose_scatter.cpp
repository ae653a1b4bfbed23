#include "flight/pose_scatter.h"

#include <algorithm>

namespace tellonav {

void PoseScatter::on_position(double time_s, const Eigen::Vector3d& position) {
  constexpr double kLongestSpanS = 0.25;  // In this time, an acceleration of 1 m/s^2 bends the line by under 2 cm.
  if (last_.size() > 0 && time_s <= last_[last_.size() - 1].time_s) return;
  if (last_.size() == 2 && time_s - last_[0].time_s <= kLongestSpanS) {
    const double ahead = (time_s - last_[1].time_s) / (last_[1].time_s - last_[0].time_s);
    const Eigen::Vector3d error = position - last_[1].position - ahead * (last_[1].position - last_[0].position);
    squares_.push((error.cwiseAbs2() / (2.0 * (1.0 + ahead + ahead * ahead))).cast<float>());
  }
  last_.push({time_s, position});
}

Eigen::Vector3d PoseScatter::variance() const {
  constexpr double kMedianChiSquare = 0.455;  // With one degree of freedom.
  Eigen::Vector3d variance = Eigen::Vector3d::Zero();
  for (int axis = 0; axis < 3 && squares_.size() == kWindow; ++axis) {
    std::array<float, kWindow> squares{};
    for (std::size_t i = 0; i < kWindow; ++i) squares[i] = squares_[i][axis];
    std::nth_element(squares.begin(), squares.begin() + kWindow / 2, squares.end());
    variance[axis] = squares[kWindow / 2] / kMedianChiSquare;
  }
  return variance;
}

}  // namespace tellonav
