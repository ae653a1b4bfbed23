#pragma once

#include <optional>

#include "camera/image.h"
#include "geometry/lens.h"
#include "landmarks/quad.h"

namespace tellonav {

/// Moves `guess` onto the outer edges of a marker's black border, to sub-pixel, reading only pixels near them.
/// `cells` is the marker's width in cells, border included; the guess may be off by `reach_cells`, within limits.
/// With a lens, the bow that it gives to straight edges is allowed for.
std::optional<Quad> fit_edges(const GreyView& image, const Quad& guess, int cells, float reach_cells, const Lens* lens);

}  // namespace tellonav
