#pragma once

#include <array>
#include <cstddef>

namespace tellonav {

/// The last `Capacity` items, oldest first.
template <typename T, std::size_t Capacity>
class Ring {
 public:
  void push(const T& item) {
    if (size_ == Capacity) pop();
    items_[(first_ + size_++) % Capacity] = item;
  }
  void pop() {
    first_ = (first_ + 1) % Capacity;
    --size_;
  }
  void clear() { size_ = 0; }
  std::size_t size() const { return size_; }
  const T& operator[](std::size_t i) const { return items_[(first_ + i) % Capacity]; }

 private:
  std::array<T, Capacity> items_{};
  std::size_t first_ = 0;
  std::size_t size_ = 0;
};

}  // namespace tellonav
