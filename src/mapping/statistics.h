#pragma once

#include <algorithm>
#include <map>
#include <vector>

namespace tellonav::mapping {

/// Zero for no values.
inline double median_of(std::vector<double> values) {
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::nth_element(values.begin(), middle, values.end());
  return values.empty() ? 0.0 : *middle;
}

/// At most `most` of the items, evenly spaced.
template <typename Item>
std::vector<Item> thinned(const std::vector<Item>& items, std::size_t most) {
  std::vector<Item> chosen;
  const std::size_t count = std::min(most, items.size());
  chosen.reserve(count);
  for (std::size_t i = 0; i < count; ++i) chosen.push_back(items[i * items.size() / count]);
  return chosen;
}

template <typename Item>
std::vector<Item> values_of(const std::map<int, Item>& by_id) {
  std::vector<Item> values;
  values.reserve(by_id.size());
  for (const auto& entry : by_id) values.push_back(entry.second);
  return values;
}

}  // namespace tellonav::mapping
