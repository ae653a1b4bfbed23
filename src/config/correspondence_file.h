#pragma once

#include <vector>

#include "config/text_file.h"
#include "geometry/lens.h"
#include "npnp/npnp.h"

namespace tellonav {

inline constexpr std::size_t kMaxCorrespondenceBytes = 256U << 20U;

struct LabelledProblem {
  std::string label;
  std::vector<npnp::Correspondence> correspondences;
};

/// CSV with the columns problem, X, Y, Z, x, y and optionally weight. Problems come in the order of their first rows.
/// With a lens, x and y are its pixels. Throws InputError.
std::vector<LabelledProblem> parse_correspondences(const TextFile& file, const Lens* lens = nullptr);

/// The same from a file, which is read a line at a time. It is refused once its problems would fill 64 MB.
std::vector<LabelledProblem> read_correspondences(const std::string& path, const Lens* lens = nullptr);

/// Whether most rays are so far off the optical axis that x and y are probably pixels, given without a calibration.
bool looks_like_pixels(const LabelledProblem& problem);

}  // namespace tellonav
