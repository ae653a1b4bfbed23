// Removes the horizontal bands that flickering lamps leave in a rolling-shutter image.
#pragma once

#include "camera/image.h"

namespace tellonav {

/// The brightness gradient across a band spoils descriptors. If the image has bands, this writes a corrected copy to
/// `even` and returns true.
bool even_out_bands(const GreyView& image, GreyImage& even);

}  // namespace tellonav
