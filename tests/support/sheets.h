// Printed pages, and photographs of them.
#pragma once

#include "support/files.h"
#include "support/scenes.h"

namespace tellonav::testing {

inline constexpr double kPrintPixelsPerMetre = 5000.0;

/// The pages of the PDF that `tellonav markers` makes with these flags, as Poppler draws them.
std::vector<GreyImage> print_pages(std::vector<std::string> flags);

/// Writes pictures of the page, tilted and moved all over the view, into a new folder.
void photograph_page(const GreyImage& page, const Calibration& camera, int pictures, double most_tilt_rad,
                     const std::string& folder);

}  // namespace tellonav::testing
