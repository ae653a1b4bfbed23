// Reads a marker's code: samples its cells through a homography, and thresholds them between the black of its border
// and the white of the paper.
#pragma once

#include <optional>

#include "camera/image.h"
#include "landmarks/dictionary.h"
#include "landmarks/quad.h"

namespace tellonav {

struct CodeReading {
  MarkerCode code;
  MarkerCode uncertain;  ///< A bit for each cell that is neither clearly black nor clearly white.
  int uncertain_border_cells;
};

/// The grey levels of the ink and the paper of a backlit marker, such as one beside a window. Zero for other markers.
struct BacklitLevels {
  bool is_backlit() const { return white > black; }

  std::uint8_t black = 0;
  std::uint8_t white = 0;
};

/// Reads the `side` x `side` code inside `quad`, taking its first corner as the top left. Nothing unless the quad
/// looks like a marker: a dark border, lighter outside, around cells that are clearly one or the other.
std::optional<CodeReading> read_code(const GreyView& image, const Quad& quad, int side);

/// Whether a rough outline holds only a uniform dark patch, as most clutter does. Much cheaper than fitting its edges.
bool is_uniform_patch(const GreyView& image, const Quad& outline, int side);

/// A dark patch is taken as a backlit marker if it has a uniform, lighter rim around something darker.
BacklitLevels backlit_levels_of(const GreyView& image, const Quad& outline);

}  // namespace tellonav
