// The marginal covariance from a sparse Jacobian, by the Schur complement.
#pragma once

#include <ceres/crs_matrix.h>

#include <Eigen/Core>

namespace tellonav::mapping {

/// The first columns of the Jacobian are `blocks` blocks of `block_size` columns, and no row may touch two of them.
/// Returns a matrix R such that R'R is the covariance of the remaining unknowns. It is infinite unless all are
/// determined. Ceres's own covariance code factors the whole matrix by QR, which takes a Pi Zero longer than the rest
/// of the adjustment.
Eigen::MatrixXd covariance_root_after_blocks(const ceres::CRSMatrix& derivatives, int blocks, int block_size);

}  // namespace tellonav::mapping
