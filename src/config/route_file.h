#pragma once

#include "config/text_file.h"
#include "flight/route.h"

namespace tellonav {

/// Throws InputError.
Route parse_route(const TextFile& file);

}  // namespace tellonav
