#include "mapping/least_squares/block_cholesky.h"

#include <algorithm>
#include <numeric>

#include "mapping/least_squares/dense_kernels.h"

namespace tellonav::least_squares {

BlockCholesky::BlockCholesky(std::vector<int> sizes, std::vector<std::uint8_t> coupled)
    : sizes_(std::move(sizes)),
      starts_(sizes_.size() + 1),
      order_(sizes_.size()),
      ranks_(sizes_.size()),
      below_(sizes_.size()),
      offsets_(coupled.size()) {
  const std::size_t count = sizes_.size();
  std::partial_sum(sizes_.begin(), sizes_.end(), starts_.begin() + 1);
  std::iota(order_.begin(), order_.end(), 0);
  std::vector<int> degrees(count);
  for (std::size_t i = 0; i < count; ++i) {
    coupled[i * count + i] = 1;
    degrees[i] = std::accumulate(&coupled[i * count], &coupled[i * count] + count, 0);
  }
  // Eliminating a block couples all of its neighbours with each other.
  for (auto next = order_.begin(); next != order_.end(); ++next) {
    std::iter_swap(next, std::min_element(next, order_.end(), [&](int a, int b) { return degrees[a] < degrees[b]; }));
    ranks_[*next] = static_cast<int>(next - order_.begin());
    std::vector<int>& neighbours = below_[*next];
    std::copy_if(next + 1, order_.end(), std::back_inserter(neighbours),
                 [&](int other) { return coupled[*next * count + other] != 0; });
    for (const int a : neighbours) {
      --degrees[a];
      for (const int b : neighbours) {
        degrees[a] += 1 - coupled[a * count + b];
        coupled[a * count + b] = 1;
      }
    }
  }
  std::uint32_t used = 0;
  for (const int column : order_) {
    std::sort(below_[column].begin(), below_[column].end(), [&](int a, int b) { return ranks_[a] < ranks_[b]; });
    const auto place = [&](int row) {
      offsets_[row * count + column] = used;
      used += sizes_[row] * sizes_[column];
    };
    place(column);
    std::for_each(below_[column].begin(), below_[column].end(), place);
  }
  values_.resize(used);
}

void BlockCholesky::set_zero() { std::fill(values_.begin(), values_.end(), 0.0); }

void BlockCholesky::add(double factor, int first, const double* of_first, int second, const double* of_second,
                        int length) {
  if (ranks_[first] < ranks_[second]) {
    std::swap(first, second);
    std::swap(of_first, of_second);
  }
  add_dot_products(factor, {of_first, sizes_[first]}, {of_second, sizes_[second]}, length,
                   &values_[offset_of(first, second)]);
}

std::vector<double> BlockCholesky::diagonal() const {
  std::vector<double> values(size());
  for (const int block : order_) {
    for (std::size_t i = 0, size = sizes_[block]; i < size; ++i)
      values[starts_[block] + i] = values_[offset_of(block, block) + i * (size + 1)];
  }
  return values;
}

void BlockCholesky::add_to_diagonal(std::span<const double> values) {
  for (const int block : order_) {
    for (std::size_t i = 0, size = sizes_[block]; i < size; ++i)
      values_[offset_of(block, block) + i * (size + 1)] += values[starts_[block] + i];
  }
}

bool BlockCholesky::factor() {
  for (const int column : order_) {
    const int size = sizes_[column];
    double* diagonal = &values_[offset_of(column, column)];
    if (!factor_in_place(diagonal, size)) return false;
    for (const int row : below_[column]) {
      double* own = &values_[offset_of(row, column)];
      substitute_forward(diagonal, size, own, sizes_[row]);
      for (const int other : below_[column]) {
        add(-1.0, row, own, other, &values_[offset_of(other, column)], size);
        if (other == row) break;
      }
    }
  }
  return true;
}

void BlockCholesky::forward(std::span<double> vector) const {
  for (const int column : order_) {
    const int size = sizes_[column];
    double* own = &vector[starts_[column]];
    if (std::all_of(own, own + size, [](double value) { return value == 0.0; })) continue;
    substitute_forward(&values_[offset_of(column, column)], size, own);
    for (const int row : below_[column])
      add_dot_products(-1.0, {own, 1}, {&values_[offset_of(row, column)], sizes_[row]}, size, &vector[starts_[row]]);
  }
}

void BlockCholesky::back(std::span<double> vector) const {
  for (std::size_t rank = order_.size(); rank-- > 0;) {
    const int column = order_[rank];
    double* own = &vector[starts_[column]];
    for (const int row : below_[column])
      subtract_combination({&values_[offset_of(row, column)], sizes_[row]}, &vector[starts_[row]], sizes_[column], own);
    substitute_back(&values_[offset_of(column, column)], sizes_[column], own);
  }
}

}  // namespace tellonav::least_squares
