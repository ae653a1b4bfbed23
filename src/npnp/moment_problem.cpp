#include "npnp/moment_problem.h"

#include <Eigen/Geometry>
#include <algorithm>
#include <map>

#include "npnp/spectrum.h"

namespace npnp::paper {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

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

/// The coefficient of q_i q_j in r(basis * q), counting (i, j) and (j, i) apart. It does not use the tuned solver's
/// rotation_form, so that a mistake in either shows when the two are compared.
detail::Vector9 rotation_term(const Eigen::Matrix4d& basis, int i, int j) {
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

}  // namespace

MatrixXd MomentProblem::Block::at(const VectorXd& moments) const {
  MatrixXd matrix = MatrixXd::Zero(size, size);
  for (const Term& term : terms) matrix(term.row, term.column) += term.factor * moments[term.moment];
  return matrix;
}

MomentProblem::MomentProblem(std::span<const Correspondence> input)
    : correspondences(input), degeneracy(detail::reduce({input}, reduced)) {
  if (degeneracy != Degeneracy::none) return;
  const Eigen::Matrix4d identity = Eigen::Matrix4d::Identity();
  Eigen::Matrix4d depth;
  for (int k = 0; k < 16; ++k) depth(k / 4, k % 4) = reduced.depth.dot(rotation_term(identity, k / 4, k % 4));
  const detail::Spectrum<4> spectrum = detail::spectrum_of(depth);
  basis = spectrum.vectors.rowwise().reverse();

  std::array<detail::Vector9, 16> terms;
  for (int k = 0; k < 16; ++k) terms[k] = rotation_term(basis, k / 4, k % 4);
  cost = VectorXd::Zero(kMoments);
  for (int a = 0; a < 16; ++a) {
    const detail::Vector9 pull = reduced.cost.lazyProduct(terms[a]);
    for (int b = 0; b < 16; ++b) {
      cost[moment_of(kVariables[a / 4] + kVariables[a % 4] + kVariables[b / 4] + kVariables[b % 4])] +=
          pull.dot(terms[b]);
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
    depth_polynomial[2 * kVariables[i]] = spectrum.values[3 - i] / spectrum.values[3];
  }
  blocks = {localising_block(quadratics, {{0, 1.0}}), localising_block(monomials_to_degree(1), depth_polynomial)};
}

Solution MomentProblem::solution_at(const VectorXd& moments, double bound) const {
  Eigen::Matrix4d second;
  for (int k = 0; k < 16; ++k) second(k / 4, k % 4) = moments[moment_of(kVariables[k / 4] + kVariables[k % 4])];
  const Eigen::Vector4d q = basis * detail::spectrum_of(second).vectors.col(3);
  const detail::Placed placed = detail::place({correspondences}, reduced, scaled_rotation(q.normalized()));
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

}  // namespace npnp::paper
