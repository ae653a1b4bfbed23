// A robust nonlinear least-squares problem with the structure of a bundle adjustment.
#pragma once

#include <array>
#include <cmath>
#include <functional>
#include <memory>
#include <vector>

namespace tellonav::least_squares {

/// What a residual adds to the cost, as a function of its sum of squares.
struct Loss {
  enum class Kind { squared, huber, cauchy };

  double at(double squares) const {
    const double limit = scale * scale;
    if (kind == Kind::cauchy) return limit * std::log1p(squares / limit);
    return kind == Kind::squared || squares <= limit ? squares : 2.0 * scale * std::sqrt(squares) - limit;
  }
  double slope_at(double squares) const {
    const double limit = scale * scale;
    if (kind == Kind::cauchy) return limit / (limit + squares);
    return kind == Kind::squared || squares <= limit ? 1.0 : scale / std::sqrt(squares);
  }

  Kind kind = Kind::squared;
  double scale = 1.0;
};

inline constexpr std::size_t kBlocksOfAResidual = 3;
/// Where a residual writes its derivative by each of its blocks, column by column. Those that are null are not wanted.
using Derivatives = std::array<double*, kBlocksOfAResidual>;

class Residual {
 public:
  virtual ~Residual() = default;
  virtual int rows() const = 0;
  /// At the unknowns' present values. False if it is not defined there.
  virtual bool evaluate(double* errors, const Derivatives& derivatives) const = 0;
};

struct Problem {
  /// The Schur complement removes the eliminated blocks first, so the work is linear in their number. No residual may
  /// depend on two of them.
  enum class Role { held, eliminated, kept };
  struct Block {
    double* unknowns;
    int size;
    Role role;
  };
  static constexpr int kNoBlock = -1;
  struct Term {
    std::unique_ptr<const Residual> residual;
    Loss loss;
    std::array<int, kBlocksOfAResidual> blocks;
  };

  int add_block(double* unknowns, int size, Role role) {
    blocks.push_back({unknowns, size, role});
    return static_cast<int>(blocks.size()) - 1;
  }
  Role role_of(int block) const { return block == kNoBlock ? Role::held : blocks[block].role; }

  std::vector<Block> blocks;
  std::vector<Term> terms;
  /// It must be called after each change of the unknowns, to update what the residuals share.
  std::function<void()> prepare;
};

}  // namespace tellonav::least_squares
