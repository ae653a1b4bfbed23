#pragma once

#include "camera/image.h"

namespace tellonav {

/// Lamps that flicker give a rolling shutter light and dark bands, whose slopes spoil descriptors. If the image has
/// such bands, this evens them out into `even` and returns true.
bool even_out_bands(const GreyView& image, GreyImage& even);

}  // namespace tellonav
