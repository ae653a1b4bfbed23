#pragma once

#include <optional>

#include "camera/image.h"
#include "landmarks/dictionary.h"
#include "landmarks/quad.h"

namespace tellonav {

struct Reading {
  MarkerCode code;
  MarkerCode doubtful;  ///< The grey cells.
  int doubtful_border_cells;
};

/// The greys of a marker's ink and paper, where it hangs against the light.
struct Shade {
  bool is_backlit() const { return white > black; }

  std::uint8_t black = 0;
  std::uint8_t white = 0;
};

/// Reads the `side` x `side` code inside `quad`, taking its first corner as the top left. Nothing unless the quad
/// looks like a marker: a dark border, lighter outside, around cells that are clearly one or the other.
std::optional<Reading> read_code(const GreyView& image, const Quad& quad, int side);

/// Whether a rough outline holds only an even dark patch, as most clutter does. Far cheaper than fitting its edges.
bool is_plain(const GreyView& image, const Quad& outline, int side);

/// It is backlit if a dark patch has an even, lighter rim around something darker.
Shade shade_of(const GreyView& image, const Quad& outline);

}  // namespace tellonav
