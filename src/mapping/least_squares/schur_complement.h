// The normal equations of a problem, reduced to its kept blocks by the Schur complement. The Jacobian is never stored.
#pragma once

#include <Eigen/Core>
#include <optional>

#include "mapping/least_squares/block_cholesky.h"
#include "mapping/least_squares/problem.h"

namespace tellonav::least_squares {

class SchurComplement {
 public:
  /// The problem must outlive it, and must keep its blocks and terms.
  explicit SchurComplement(const Problem& problem);

  /// The sum of the losses of the terms that have a free block. It is infinite if one of them is not defined.
  double cost() const;
  /// Forms and factors the equations at the unknowns' present values. Each entry of the diagonal is increased by
  /// `damping` times itself. False if that fails.
  bool linearise(double damping);

  // The functions below need a successful linearise().
  /// Adds the solution to the unknowns. Returns the decrease of the cost that the linearisation predicts.
  double take_step();
  /// A matrix with a column for each of the first `count` unknowns of a kept block. The dot product of two such
  /// columns, of any blocks, is the covariance of their unknowns.
  Eigen::MatrixXd covariance_root(int block, int count) const;

 private:
  /// The terms of one eliminated block; or one term that has none.
  struct Group {
    int block;
    int size;
    std::vector<int> terms;
    std::vector<int> kept;  // The kept blocks of those terms, by their indices in reduced_.
    /// Where it starts in storage_: its own part of the equations, and then vectors of its size. These are the damping,
    /// the gradient, the gradient after the forward substitution, and its coupling with each unknown of `kept`.
    std::size_t start = 0;
  };
  struct Parts;

  Parts parts_of(const Group& group);
  bool add_term(const Problem::Term& term, const Parts& parts);
  bool eliminate(const Group& group, double damping);
  int size_of(int kept) const { return problem_->blocks[kept_blocks_[kept]].size; }

  const Problem* problem_;
  std::vector<Group> groups_;
  std::vector<int> kept_blocks_;
  std::vector<int> kept_index_;  // For each of the problem's blocks.
  std::optional<BlockCholesky> reduced_;
  std::vector<double> storage_;
  std::vector<double*> couplings_;  // For each kept block: its coupling with the group that is being formed.
  std::vector<double> damping_;     // This and the gradients are for the kept unknowns.
  std::vector<double> gradient_;
  std::vector<double> reduced_gradient_;
  mutable std::vector<double> scratch_;  // One term's errors and derivatives.
};

}  // namespace tellonav::least_squares
