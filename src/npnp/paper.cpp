#include "npnp/paper.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <algorithm>
#include <map>

namespace npnp::paper {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;
using Spectrum = Eigen::SelfAdjointEigenSolver<MatrixXd>;

constexpr int kEqualities = 16;
constexpr double kFirstWeight = 1.0 / 140.0;  // 1 / (140 Delta^2), where no moment is over Delta = 1.
constexpr double kWeightFactor = 50.0;
constexpr int kMostStepsAtOneWeight = 500;

/// A monomial in q is its four exponents as the digits of a number in base five, so a product is a sum.
constexpr std::array kVariables{1, 5, 25, 125};

int exponent(int monomial, int variable) { return monomial / kVariables[variable] % 5; }
int degree(int m) { return exponent(m, 0) + exponent(m, 1) + exponent(m, 2) + exponent(m, 3); }

std::vector<int> monomials_to_degree(int most) {
  std::vector<int> monomials;
  for (int m = 0; m < 625; ++m) {
    if (degree(m) <= most) monomials.push_back(m);
  }
  return monomials;
}

int moment_of(int monomial) {
  static const std::vector<int> kAll = monomials_to_degree(4);
  return static_cast<int>(std::lower_bound(kAll.begin(), kAll.end(), monomial) - kAll.begin());
}

/// R(q), which is quadratic in q when that is not normalised.
Eigen::Matrix3d scaled_rotation(const Eigen::Vector4d& q) {
  return q.squaredNorm() * Eigen::Quaterniond(q[0], q[1], q[2], q[3]).normalized().toRotationMatrix();
}

/// The coefficient of q_i q_j in r(basis * q), counting (i, j) and (j, i) apart.
detail::Vector9 rotation_term(const MatrixXd& basis, int i, int j) {
  const Eigen::Matrix3d term =
      0.25 * (scaled_rotation(basis.col(i) + basis.col(j)) - scaled_rotation(basis.col(i) - basis.col(j)));
  return detail::as_vector(term);
}

/// The moments of `weight` times each product of two monomials.
MomentProblem::Block localising_block(const std::vector<int>& monomials, const std::map<int, double>& weight) {
  MomentProblem::Block block{static_cast<int>(monomials.size()), {}};
  for (int row = 0; row < block.size; ++row) {
    for (int column = 0; column < block.size; ++column) {
      for (const auto& [monomial, factor] : weight) {
        block.terms.push_back({row, column, moment_of(monomials[row] + monomials[column] + monomial), factor});
      }
    }
  }
  return block;
}

/// The s that minimises slope * s - sum of log(1 + s * rate), by bisection on its derivative.
double line_search(double slope, const VectorXd& rates) {
  double low = 0.0;
  double high = std::min(1e6, rates.minCoeff() < 0.0 ? -1.0 / rates.minCoeff() : 1e6);
  for (int i = 0; i < 60; ++i) {
    const double middle = 0.5 * (low + high);
    (slope < (rates.array() / (1.0 + middle * rates.array())).sum() ? low : high) = middle;
  }
  return low;
}

/// One Newton step on weight * cost . y - log det of the blocks.
class NewtonStep {
 public:
  NewtonStep(const MomentProblem& problem, const VectorXd& y, double weight) : problem_(&problem), weight_(weight) {
    MatrixXd system = MatrixXd::Zero(kMoments + kEqualities, kMoments + kEqualities);
    VectorXd wanted(kMoments + kEqualities);
    wanted << -weight * problem.cost, VectorXd::Unit(kEqualities, 0) - problem.equalities * y;
    for (std::size_t b = 0; b < 2; ++b) {
      const MomentProblem::Block& block = problem.blocks[b];
      const Eigen::LLT<MatrixXd> factor(block.at(y));
      if (factor.info() != Eigen::Success) return;
      roots_[b] = factor.matrixL().solve(MatrixXd::Identity(block.size, block.size));
      const MatrixXd inverse = roots_[b].transpose() * roots_[b];
      for (const auto& s : block.terms) {
        wanted[s.moment] += s.factor * inverse(s.row, s.column);
        for (const auto& t : block.terms) {
          system(t.moment, s.moment) += s.factor * t.factor * inverse(t.row, s.column) * inverse(t.column, s.row);
        }
      }
    }
    system.bottomLeftCorner(kEqualities, kMoments) = problem.equalities;
    system.topRightCorner(kMoments, kEqualities) = problem.equalities.transpose();
    const VectorXd answer = system.partialPivLu().solve(wanted);
    if (!answer.allFinite()) return;
    direction = answer.head(kMoments);
    multipliers_ = answer.tail(kEqualities);
    for (std::size_t b = 0; b < 2; ++b) {
      changes_[b].compute(roots_[b] * problem.blocks[b].at(direction) * roots_[b].transpose());
    }
    rates.resize(changes_[0].eigenvalues().size() + changes_[1].eigenvalues().size());
    rates << changes_[0].eigenvalues(), changes_[1].eigenvalues();
  }

  /// The step implies a sum of squares. Whatever of the cost it leaves over is charged at its worst, |y| = 1.
  double proven_bound() const {
    VectorXd left_over = problem_->cost + problem_->equalities.transpose() * multipliers_ / weight_;
    for (std::size_t b = 0; b < 2; ++b) {
      const VectorXd sizes = ((1.0 - changes_[b].eigenvalues().array()).max(0.0) / weight_).sqrt();
      const MatrixXd root = sizes.asDiagonal() * changes_[b].eigenvectors().transpose() * roots_[b];
      const MatrixXd gram = root.transpose() * root;
      for (const auto& t : problem_->blocks[b].terms) left_over[t.moment] -= t.factor * gram(t.row, t.column);
    }
    return -multipliers_[0] / weight_ - left_over.lpNorm<1>() - problem_->reduced.rounding;
  }

  VectorXd direction;  ///< Empty once rounding has broken the method.
  VectorXd rates;      ///< How fast each eigenvalue of the blocks changes along it, relative to itself.

 private:
  const MomentProblem* problem_;
  double weight_;
  std::array<MatrixXd, 2> roots_;
  std::array<Spectrum, 2> changes_;
  VectorXd multipliers_;
};

}  // namespace

MatrixXd MomentProblem::Block::at(const VectorXd& moments) const {
  MatrixXd matrix = MatrixXd::Zero(size, size);
  for (const Term& term : terms) matrix(term.row, term.column) += term.factor * moments[term.moment];
  return matrix;
}

MomentProblem::MomentProblem(std::span<const Correspondence> input)
    : correspondences(input), degeneracy(detail::reduce(input, reduced)) {
  if (degeneracy != Degeneracy::none) return;
  const MatrixXd identity = MatrixXd::Identity(4, 4);
  MatrixXd depth(4, 4);
  for (int k = 0; k < 16; ++k) depth(k / 4, k % 4) = reduced.depth.dot(rotation_term(identity, k / 4, k % 4));
  const Spectrum spectrum(depth);
  basis = spectrum.eigenvectors().rowwise().reverse();

  cost = VectorXd::Zero(kMoments);
  for (int a = 0; a < 16; ++a) {
    const detail::Vector9 pull = reduced.cost.lazyProduct(rotation_term(basis, a / 4, a % 4));
    for (int b = 0; b < 16; ++b) {
      cost[moment_of(kVariables[a / 4] + kVariables[a % 4] + kVariables[b / 4] + kVariables[b % 4])] +=
          pull.dot(rotation_term(basis, b / 4, b % 4));
    }
  }

  std::vector<int> quadratics = monomials_to_degree(2);
  equalities = MatrixXd::Zero(kEqualities, kMoments);
  equalities(0, 0) = 1.0;
  for (int row = 1; row < kEqualities; ++row) {
    equalities(row, moment_of(quadratics[row - 1])) = -1.0;
    for (const int variable : kVariables) equalities(row, moment_of(quadratics[row - 1] + 2 * variable)) += 1.0;
  }

  // With |q|^2 = 1, one square is a combination of the rest and would make the matrix singular.
  std::erase(quadratics, 2 * kVariables[0]);
  std::map<int, double> depth_polynomial;
  for (int i = 0; i < 4; ++i) {
    depth_polynomial[2 * kVariables[i]] = spectrum.eigenvalues()[3 - i] / spectrum.eigenvalues()[3];
  }
  blocks = {localising_block(quadratics, {{0, 1.0}}), localising_block(monomials_to_degree(1), depth_polynomial)};
}

Solution MomentProblem::solution_at(const VectorXd& moments, double bound) const {
  MatrixXd second(4, 4);
  for (int k = 0; k < 16; ++k) second(k / 4, k % 4) = moments[moment_of(kVariables[k / 4] + kVariables[k % 4])];
  const Eigen::Vector4d q = basis * Spectrum(second).eigenvectors().col(3);
  const detail::Placed placed = detail::place(correspondences, reduced, scaled_rotation(q.normalized()));
  Solution solution;
  solution.camera_R_world = placed.camera_R_world;
  solution.camera_t_world = placed.centroid_in_camera - placed.camera_R_world * reduced.centroid;
  solution.cost = placed.cost;
  solution.lower_bound = std::clamp(bound * reduced.spread, 0.0, placed.cost);
  const bool closed = solution.cost - solution.lower_bound <= kAccuracy * reduced.spread;
  solution.status = closed && placed.all_in_front ? Status::certified : Status::uncertified;
  return solution;
}

const VectorXd& starting_moments() {
  // Those of a Gaussian that is stretched along the deepest direction, each made homogeneous by powers of |q|^2. The
  // depth form has no trace, so a stretch of over seven keeps its block positive.
  static const VectorXd kStart = [] {
    constexpr double kStretch = 10.0;
    VectorXd y = VectorXd::Zero(kMoments);
    const std::vector<int> all = monomials_to_degree(4);
    for (int k = kMoments; k-- > 0;) {
      if (degree(all[k]) == 4) {
        y[k] = std::pow(kStretch, exponent(all[k], 0) / 2);
        for (int i = 0; i < 4; ++i) y[k] *= std::array{1, 0, 1, 0, 3}[exponent(all[k], i)];
      } else if (degree(all[k]) < 3) {
        for (const int variable : kVariables) y[k] += y[moment_of(all[k] + 2 * variable)];
      }
    }
    return VectorXd(y / y[0]);
  }();
  return kStart;
}

Solution solve(std::span<const Correspondence> correspondences) {
  const MomentProblem problem(correspondences);
  Solution solution;
  solution.degeneracy = problem.degeneracy;
  if (problem.degeneracy != Degeneracy::none) return solution;

  VectorXd y = starting_moments();
  const double barrier_size = problem.blocks[0].size + problem.blocks[1].size;
  double bound = 0.0;
  int steps = 0;
  bool going = true;
  for (double weight = kFirstWeight / problem.cost.norm(); going;) {
    double before = 1.0;
    for (int i = 0; i < kMostStepsAtOneWeight && going; ++i) {
      const NewtonStep step(problem, y, weight);
      going = step.direction.size() > 0;
      if (!going) break;
      ++steps;
      bound = std::max(bound, step.proven_bound());
      const double decrement_squared = step.rates.squaredNorm();
      y += line_search(step.rates.sum() - decrement_squared, step.rates) * step.direction;
      // Near the centre each step squares the decrement, unless rounding is all that is left.
      if (decrement_squared < 2.0 * kAccuracy || (before < 0.01 && decrement_squared > 0.5 * before)) break;
      before = decrement_squared;
    }
    going = going && barrier_size / weight > kAccuracy;
    weight = std::min(kWeightFactor * weight, 2.0 * barrier_size / kAccuracy);
  }
  solution = problem.solution_at(y, bound);
  solution.newton_steps = solution.barrier_steps = steps;
  return solution;
}

}  // namespace npnp::paper
