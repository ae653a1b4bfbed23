#pragma once

#include "geometry/lens.h"
#include "geometry/pose.h"
#include "rounds/codec.h"

namespace tellonav {

struct Fix;

/// A copy of a frame, for a thread other than the camera's.
struct Snapshot {
  enum class Detail : std::uint8_t { grey, colour, large };

  /// Once it has held a frame of this size, it does not allocate. `large` is as `colour` if the frame has no large
  /// image.
  void copy(const Frame& frame, const Fix& fix, Detail wanted);
  /// With the full range of grey levels, as JPEG has it.
  Raster to_raster(bool wants_colour) const;

  Detail detail = Detail::grey;  ///< As it was asked for.
  GreyImage grey;
  GreyImage chroma;  ///< As in Frame.
  bool is_full_range = false;
  std::int64_t index = 0;
  double exposed_at_s = 0.0;
  std::optional<Pose> world_T_camera;            ///< If its fix was `ok`.
  Lens::Terms lens_terms = Lens::Terms::Zero();  ///< As in Fix.
};

}  // namespace tellonav
