// Dictionaries of square fiducial markers (ArUco and AprilTag), with error correction by Hamming distance.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

namespace tellonav {

/// A marker's inner cells, upright. Bit (row * side + column) is set for a white cell.
using MarkerCode = std::uint64_t;
inline constexpr int kMaxCodeSide = 8;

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

constexpr MarkerCode mirror_image(MarkerCode code, int side) {
  MarkerCode mirrored = 0;
  for (int cell = 0; cell < side * side; ++cell, code >>= 1U)
    mirrored |= (code & 1U) << (cell % side * side + cell / side);
  return mirrored;
}

struct CodeMatch {
  int id;
  int quarter_turns;  ///< Clockwise, to make what was observed upright.
};

struct Dictionary {
  std::string_view name;
  int side;              ///< Cells across the code, without the black border.
  int correctable_bits;  ///< Under half the smallest Hamming distance between two codes, in any rotation.
  std::span<const MarkerCode> codes;

  /// Looks for `observed` among all codes. It corrects fewer bits than it could, to avoid false matches on clutter.
  std::optional<CodeMatch> identify(MarkerCode observed) const;

  /// Whether `observed`, upright and found where marker `id` was expected, is that marker. `covered` cells do not
  /// count.
  bool confirms(MarkerCode observed, int id, MarkerCode covered = 0) const;

  /// The id that this marker's mirror image has, or its own id if it looks the same upside down. Most markers have
  /// neither.
  std::optional<int> reversed(int id) const;
};

/// All of OpenCV's predefined dictionaries.
std::span<const Dictionary> all_dictionaries();

/// By OpenCV's name or another program's, such as tag36h11 or apriltag3_36h11_classic. Null if there is none.
const Dictionary* find_dictionary(std::string_view name);

}  // namespace tellonav
