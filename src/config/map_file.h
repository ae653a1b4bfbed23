#pragma once

#include "config/text_file.h"
#include "landmarks/marker_map.h"

namespace tellonav {

/// Throws InputError.
MarkerMap parse_map(const TextFile& file);

}  // namespace tellonav
