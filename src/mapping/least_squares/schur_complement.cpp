#include "mapping/least_squares/schur_complement.h"

#include <algorithm>
#include <limits>
#include <numeric>
#include <utility>

#include "mapping/least_squares/dense_kernels.h"

namespace tellonav::least_squares {
namespace {

using Role = Problem::Role;

constexpr double kMinDampedDiagonal = 1e-6;  // So that an unknown with no effect is damped too.
constexpr double kMinInformation = 1e-9;     // Of an eliminated unknown, so that a point with no parallax does no harm.

double sum_of_squares(const double* values, int count) {
  return std::inner_product(values, values + count, values, 0.0);
}

}  // namespace

struct SchurComplement::Parts {
  double* own;
  double* damping;
  double* gradient;
  double* whitened_gradient;
  double* couplings;
};

SchurComplement::Parts SchurComplement::parts_of(const Group& group) {
  const std::ptrdiff_t size = group.size;
  double* own = storage_.data() + group.start;
  double* vectors = own + size * size;
  return {own, vectors, vectors + size, vectors + 2 * size, vectors + 3 * size};
}

SchurComplement::SchurComplement(const Problem& problem) : problem_(&problem), kept_index_(problem.blocks.size()) {
  std::vector<int> sizes;
  std::vector<std::size_t> group_of(problem.blocks.size());
  for (int block = 0; block < std::ssize(problem.blocks); ++block) {
    const auto& [unknowns, size, role] = problem.blocks[block];
    if (role == Role::eliminated) {
      group_of[block] = groups_.size();
      groups_.push_back({block, size});
    } else if (role == Role::kept) {
      kept_index_[block] = static_cast<int>(sizes.size());
      kept_blocks_.push_back(block);
      sizes.push_back(size);
    }
  }
  for (int index = 0; index < std::ssize(problem.terms); ++index) {
    const auto& blocks = problem.terms[index].blocks;
    const auto with_role = [&](Role role) {
      return std::find_if(blocks.begin(), blocks.end(), [&](int block) { return problem.role_of(block) == role; });
    };
    const auto* eliminated = with_role(Role::eliminated);
    if (eliminated == blocks.end() && with_role(Role::kept) == blocks.end()) continue;
    Group& group =
        eliminated != blocks.end() ? groups_[group_of[*eliminated]] : groups_.emplace_back(Group{Problem::kNoBlock, 0});
    group.terms.push_back(index);
    std::size_t columns = 1;
    for (const int block : blocks) {
      if (problem.role_of(block) != Role::held) columns += problem.blocks[block].size;
      if (problem.role_of(block) == Role::kept &&
          std::find(group.kept.begin(), group.kept.end(), kept_index_[block]) == group.kept.end())
        group.kept.push_back(kept_index_[block]);
    }
    scratch_.resize(std::max(scratch_.size(), columns * problem.terms[index].residual->rows()));
  }

  std::vector<std::uint8_t> coupled(sizes.size() * sizes.size());
  std::size_t used = 0;
  for (Group& group : groups_) {
    std::size_t vectors = group.size + 3;
    for (const int a : group.kept) {
      vectors += sizes[a];
      for (const int b : group.kept) coupled[a * sizes.size() + b] = 1;
    }
    group.start = std::exchange(used, used + vectors * group.size);
  }
  storage_.resize(used);
  couplings_.resize(sizes.size());
  reduced_.emplace(std::move(sizes), std::move(coupled));
}

double SchurComplement::cost() const {
  double sum = 0.0;
  for (const Group& group : groups_) {
    for (const int index : group.terms) {
      const Problem::Term& term = problem_->terms[index];
      if (!term.residual->evaluate(scratch_.data(), {})) return std::numeric_limits<double>::infinity();
      sum += term.loss.at(sum_of_squares(scratch_.data(), term.residual->rows()));
    }
  }
  return sum;
}

// The loss enters as a weight, as in iteratively reweighted least squares.
bool SchurComplement::add_term(const Problem::Term& term, const Parts& parts) {
  const int rows = term.residual->rows();
  const Vectors errors{scratch_.data(), 1};
  Derivatives derivatives{};
  Vectors by_own{nullptr, 0};
  double* next = scratch_.data() + rows;
  for (std::size_t i = 0; i < kBlocksOfAResidual; ++i) {
    const Role role = problem_->role_of(term.blocks[i]);
    if (role == Role::held) continue;
    const int size = problem_->blocks[term.blocks[i]].size;
    derivatives[i] = std::exchange(next, next + std::ptrdiff_t{rows} * size);
    if (role == Role::eliminated) by_own = {derivatives[i], size};
  }
  if (!term.residual->evaluate(scratch_.data(), derivatives)) return false;
  const double weight = term.loss.slope_at(sum_of_squares(errors.values, rows));
  if (by_own.count > 0) {
    add_dot_products(weight, by_own, by_own, rows, parts.own);
    add_dot_products(weight, errors, by_own, rows, parts.gradient);
  }
  for (std::size_t i = 0; i < kBlocksOfAResidual; ++i) {
    if (derivatives[i] == nullptr || derivatives[i] == by_own.values) continue;
    const int kept = kept_index_[term.blocks[i]];
    const Vectors by_kept{derivatives[i], size_of(kept)};
    add_dot_products(weight, errors, by_kept, rows, &gradient_[reduced_->start_of(kept)]);
    if (by_own.count > 0) add_dot_products(weight, by_kept, by_own, rows, couplings_[kept]);
    for (std::size_t j = 0; j <= i; ++j) {
      if (derivatives[j] != nullptr && derivatives[j] != by_own.values)
        reduced_->add(weight, kept, derivatives[i], kept_index_[term.blocks[j]], derivatives[j], rows);
    }
  }
  return true;
}

bool SchurComplement::eliminate(const Group& group, double damping) {
  const Parts parts = parts_of(group);
  const int size = group.size;
  for (int i = 0; i < size; ++i) {
    double& entry = parts.own[std::ptrdiff_t{i} * (size + 1)];
    parts.damping[i] = damping * std::max(entry, kMinDampedDiagonal) + kMinInformation;
    entry += parts.damping[i];
  }
  if (!factor_in_place(parts.own, size)) return false;
  std::copy_n(parts.gradient, size, parts.whitened_gradient);
  substitute_forward(parts.own, size, parts.whitened_gradient);
  for (const int kept : group.kept) {
    const Vectors coupling{couplings_[kept], size_of(kept)};
    substitute_forward(parts.own, size, couplings_[kept], coupling.count);
    add_dot_products(-1.0, {parts.whitened_gradient, 1}, coupling, size, &reduced_gradient_[reduced_->start_of(kept)]);
    for (const int other : group.kept) {
      reduced_->add(-1.0, kept, coupling.values, other, couplings_[other], size);
      if (other == kept) break;
    }
  }
  return true;
}

bool SchurComplement::linearise(double damping) {
  const auto locate_couplings = [&](const Group& group) {
    double* next = parts_of(group).couplings;
    for (const int kept : group.kept)
      couplings_[kept] = std::exchange(next, next + std::ptrdiff_t{group.size} * size_of(kept));
  };
  std::fill(storage_.begin(), storage_.end(), 0.0);
  reduced_->set_zero();
  gradient_.assign(reduced_->size(), 0.0);
  for (const Group& group : groups_) {
    locate_couplings(group);
    const Parts parts = parts_of(group);
    for (const int index : group.terms) {
      if (!add_term(problem_->terms[index], parts)) return false;
    }
  }
  damping_ = reduced_->diagonal();
  for (double& entry : damping_) entry = damping * std::max(entry, kMinDampedDiagonal);
  reduced_->add_to_diagonal(damping_);
  reduced_gradient_ = gradient_;
  for (const Group& group : groups_) {
    locate_couplings(group);
    if (group.size > 0 && !eliminate(group, damping)) return false;
  }
  return reduced_->factor();
}

double SchurComplement::take_step() {
  double decrease = 0.0;
  // The solution is minus the step.
  const auto apply = [&](int block, const double* solution, const double* gradient, const double* damping) {
    const Problem::Block& moved = problem_->blocks[block];
    for (int i = 0; i < moved.size; ++i) {
      moved.unknowns[i] -= solution[i];
      decrease += solution[i] * (gradient[i] + damping[i] * solution[i]);
    }
  };
  std::vector<double>& solution = reduced_gradient_;
  reduced_->forward(solution);
  reduced_->back(solution);
  for (int kept = 0; kept < std::ssize(kept_blocks_); ++kept) {
    const int start = reduced_->start_of(kept);
    apply(kept_blocks_[kept], &solution[start], &gradient_[start], &damping_[start]);
  }
  for (const Group& group : groups_) {
    if (group.size == 0) continue;
    const Parts parts = parts_of(group);
    const double* coupling = parts.couplings;
    for (const int kept : group.kept) {
      subtract_combination({coupling, size_of(kept)}, &solution[reduced_->start_of(kept)], group.size,
                           parts.whitened_gradient);
      coupling += std::ptrdiff_t{group.size} * size_of(kept);
    }
    substitute_back(parts.own, group.size, parts.whitened_gradient);
    apply(group.block, parts.whitened_gradient, parts.gradient, parts.damping);
  }
  return decrease;
}

Eigen::MatrixXd SchurComplement::covariance_root(int block, int count) const {
  Eigen::MatrixXd root = Eigen::MatrixXd::Zero(reduced_->size(), count);
  for (int i = 0; i < count; ++i) {
    root(reduced_->start_of(kept_index_[block]) + i, i) = 1.0;
    reduced_->forward({root.col(i).data(), static_cast<std::size_t>(root.rows())});
  }
  return root;
}

}  // namespace tellonav::least_squares
