#pragma once

#include <ceres/crs_matrix.h>

#include <Eigen/Core>

namespace tellonav::mapping {

/// The variances of the unknowns after the blocks', which are the first `blocks` blocks of `block_size` columns. No row
/// may touch two blocks. Infinite if they are not all determined.
///
/// Ceres's own factors the whole matrix by QR, which takes a Pi Zero longer than all the rest.
Eigen::VectorXd variances_after_blocks(const ceres::CRSMatrix& derivatives, int blocks, int block_size);

}  // namespace tellonav::mapping
