// Whether pictures were upright, judged by how the camera moved. A rotation tag may be missing or wrong.
#pragma once

#include "mapping/messages.h"
#include "mapping/sfm/alignment.h"

namespace tellonav::mapping {

/// A person pans more than they tilt, and walks further than they climb. If the pictures lie on their side, both seem
/// the other way round. It then throws InputError, and it warns if only one does. `level` takes the frames' world to
/// metres, with z up as the pictures have it.
void check_upright(const std::vector<NamedFrame>& frames, const Similarity& level, const Messages& messages);

}  // namespace tellonav::mapping
