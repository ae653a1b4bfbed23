// The paper's semidefinite relaxation, on all 70 moments.
#pragma once

#include <array>
#include <vector>

#include "npnp/problem.h"

namespace npnp::paper {

inline constexpr int kMoments = 70;
inline constexpr int kEqualities = 16;
/// The paper's epsilon, as a share of the points' spread. A result is certified if its gap is under this.
inline constexpr double kAccuracy = 1e-7;

/// Minimise cost . y over moments y, such that equalities * y = (1, 0, ..., 0) and both blocks are positive
/// semidefinite.
struct MomentProblem {
  struct Term {
    int row;
    int column;
    int moment;
    double factor;
  };
  struct Block {
    int size;
    std::vector<Term> terms;

    Eigen::MatrixXd at(const Eigen::VectorXd& moments) const;
  };

  explicit MomentProblem(std::span<const Correspondence> input);

  /// The pose that these moments stand for. `bound` is in the units of `cost`.
  Solution solution_at(const Eigen::VectorXd& moments, double bound) const;

  std::span<const Correspondence> correspondences;
  detail::Problem reduced;
  Degeneracy degeneracy;  ///< Unless it is none, the rest is empty.
  Eigen::Matrix4d basis;  ///< The moments are of the quaternion's coordinates in this.
  Eigen::VectorXd cost;
  Eigen::MatrixXd equalities;
  std::array<Block, 2> blocks;  ///< The moment matrix, and the one that keeps the scene in front.
};

/// Strictly feasible for every input.
const Eigen::VectorXd& starting_moments();

}  // namespace npnp::paper
