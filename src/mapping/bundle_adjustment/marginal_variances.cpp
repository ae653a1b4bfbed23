#include "mapping/bundle_adjustment/marginal_variances.h"

#include <Eigen/Cholesky>
#include <limits>

namespace tellonav::mapping {

Eigen::MatrixXd covariance_root_after_blocks(const ceres::CRSMatrix& derivatives, int blocks, int block_size) {
  const int first = blocks * block_size;
  const int count = derivatives.num_cols - first;
  std::vector<std::vector<int>> rows_of(blocks + 1);  // The last has those of no block.
  for (int row = 0; row < derivatives.num_rows; ++row) {
    if (const int at = derivatives.rows[row]; at < derivatives.rows[row + 1])
      rows_of[std::min(derivatives.cols[at] / block_size, blocks)].push_back(row);
  }

  // Each block is eliminated in turn, which leaves the Schur complement.
  Eigen::MatrixXd information = Eigen::MatrixXd::Zero(count, count);
  Eigen::MatrixXd shared(block_size, count);
  for (const std::vector<int>& rows : rows_of) {
    Eigen::MatrixXd own = 1e-9 * Eigen::MatrixXd::Identity(block_size, block_size);
    shared.setZero();
    for (const int row : rows) {
      for (int i = derivatives.rows[row]; i < derivatives.rows[row + 1]; ++i) {
        for (int j = derivatives.rows[row]; j <= i; ++j) {
          const int late = derivatives.cols[i];
          const int early = derivatives.cols[j];
          (late < first    ? own(late % block_size, early % block_size)
           : early < first ? shared(early % block_size, late - first)
                           : information(late - first, early - first)) += derivatives.values[i] * derivatives.values[j];
        }
      }
    }
    const Eigen::LLT<Eigen::MatrixXd> root(own);
    std::vector<int> touched;
    for (int column = 0; column < count; ++column) {
      if (shared.col(column).isZero(0.0)) continue;
      root.matrixL().solveInPlace(shared.col(column));
      touched.push_back(column);
      for (const int other : touched) information(column, other) -= shared.col(column).dot(shared.col(other));
    }
  }
  const Eigen::LLT<Eigen::MatrixXd> root(information);
  if (root.info() != Eigen::Success)
    return Eigen::MatrixXd::Constant(count, count, std::numeric_limits<double>::infinity());
  information.setIdentity();
  root.matrixL().solveInPlace(information);
  return information;
}

}  // namespace tellonav::mapping
