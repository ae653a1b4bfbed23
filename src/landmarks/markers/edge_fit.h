// Sub-pixel corner refinement: find each edge along scan lines, fit a line to it, and intersect neighbouring lines.
#pragma once

#include <optional>

#include "camera/image.h"
#include "geometry/lens.h"
#include "landmarks/quad.h"

namespace tellonav {

/// Moves `guess` onto the outer edges of a marker's black border, to sub-pixel, reading only pixels near them.
/// `cells` is the marker's width in cells, border included; the guess may be off by `reach_cells`, within limits.
/// If `lens` is given, the fit allows for the curvature that its distortion gives to straight edges.
std::optional<Quad> fit_edges(const GreyView& image, const Quad& guess, int cells, float reach_cells, const Lens* lens);

/// The two halves of fit_edges(), for a caller that can reject most guesses after the first, which is much cheaper.
struct CoarseEdges {
  Quad quad;
  std::array<float, 4> bow_px{};  ///< How far each edge's middle lies outside the chord between its corners.
};
std::optional<CoarseEdges> fit_edges_coarsely(const GreyView& image, const Quad& guess, int cells, float reach_cells,
                                              const Lens* lens);
std::optional<Quad> fit_edges_finely(const GreyView& image, const CoarseEdges& coarse, int cells);

}  // namespace tellonav
