#pragma once

#include <optional>

#include "camera/image.h"
#include "landmarks/dictionary.h"
#include "landmarks/quad.h"

namespace tellonav {

struct Reading {
  MarkerCode code;
  int doubtful_cells;  ///< Grey ones, and light ones in the border.
};

/// Reads the `side` x `side` code inside `quad`, taking its first corner as the top left. Nothing unless the quad
/// looks like a marker: a dark border, lighter outside, around cells that are clearly one or the other.
std::optional<Reading> read_code(const GreyView& image, const Quad& quad, int side);

/// Whether a rough outline holds only an even dark patch, as most clutter does. Far cheaper than fitting its edges.
bool is_plain(const GreyView& image, const Quad& outline, int side);

}  // namespace tellonav
