// A sparse symmetric matrix of dense blocks, and its Cholesky factorisation in the order of minimum degree.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

namespace tellonav::least_squares {

class BlockCholesky {
 public:
  /// `coupled` has a row of flags for each block, and is symmetric. A block of the matrix whose flag is zero stays
  /// zero.
  BlockCholesky(std::vector<int> sizes, std::vector<std::uint8_t> coupled);

  int size() const { return starts_.back(); }
  /// Where a block's unknowns start in a vector.
  int start_of(int block) const { return starts_[block]; }

  void set_zero();
  /// Adds `factor` times the dot products of two sets of vectors, which have one vector for each unknown of their
  /// block.
  void add(double factor, int first, const double* of_first, int second, const double* of_second, int length);
  std::vector<double> diagonal() const;
  void add_to_diagonal(std::span<const double> values);

  /// Replaces the matrix by its factor L. False if it is not positive definite.
  bool factor();
  /// Multiplies a vector by the inverse of L.
  void forward(std::span<double> vector) const;
  /// Multiplies a vector by the inverse of the transpose of L.
  void back(std::span<double> vector) const;

 private:
  /// The row's block must not be eliminated before the column's.
  std::size_t offset_of(int row, int column) const { return offsets_[row * sizes_.size() + column]; }

  std::vector<int> sizes_;
  std::vector<int> starts_;
  std::vector<int> order_;
  std::vector<int> ranks_;               // Each block's place in order_.
  std::vector<std::vector<int>> below_;  // The blocks of each column of L that are not zero, in that order.
  std::vector<std::uint32_t> offsets_;
  std::vector<double> values_;  // Each block is stored row by row.
};

}  // namespace tellonav::least_squares
