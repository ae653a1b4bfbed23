#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

namespace tellonav {

/// A marker's inner cells, upright. Bit (row * side + column) is set for a white cell.
using MarkerCode = std::uint64_t;

/// The code after a clockwise quarter turn of the marker.
constexpr MarkerCode quarter_turn(MarkerCode code, int side) {
  MarkerCode turned = 0;
  for (int row = 0; row < side; ++row) {
    for (int column = 0; column < side; ++column, code >>= 1U) {
      if ((code & 1U) != 0) turned |= MarkerCode{1} << (column * side + side - 1 - row);
    }
  }
  return turned;
}

struct CodeMatch {
  int id;
  int quarter_turns;  ///< Clockwise, to make what was seen upright.
};

struct Dictionary {
  std::string_view name;
  int side;              ///< Cells across the code, without the black border.
  int correctable_bits;  ///< Under half the least distance between two codes, in any rotation.
  std::span<const MarkerCode> codes;

  /// Looks for `seen` among all codes. It corrects fewer bits than it could, since clutter is tried too.
  std::optional<CodeMatch> identify(MarkerCode seen) const;

  /// Whether `seen`, upright and found where marker `id` was expected, is that marker.
  bool confirms(MarkerCode seen, int id) const;
};

/// All of OpenCV's predefined dictionaries.
std::span<const Dictionary> all_dictionaries();

/// By OpenCV's name, in any letter case, with or without "DICT_". Null if there is none.
const Dictionary* find_dictionary(std::string_view name);

}  // namespace tellonav
