#pragma once

#include <ceres/crs_matrix.h>

#include <Eigen/Core>

namespace tellonav::mapping {

/// The variances of the unknowns after the views', which are the first `views` blocks of `view_size` columns. No row
/// may touch two views. Infinite if they are not all determined.
///
/// Ceres's own factors the whole matrix by QR, which takes a Pi Zero longer than all the rest.
Eigen::VectorXd variances_after_views(const ceres::CRSMatrix& derivatives, int views, int view_size);

}  // namespace tellonav::mapping
