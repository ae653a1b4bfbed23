// The requests of a connection that has asked for the camera. docs/commands.md has their forms.
#pragma once

#include <functional>

#include "camera/image.h"
#include "config/setup.h"

namespace tellonav {

/// A copy of a frame.
struct Snapshot {
  GreyImage grey;
  GreyImage chroma;  ///< As in Frame.
  bool is_full_range = false;
  std::int64_t index = 0;
  double exposed_at_s = 0.0;           ///< On the clock of the telemetry.
  std::optional<Pose> world_T_camera;  ///< If its fix was `ok`.
};

/// Returns one line of JSON, followed by any pixels. `next_frame` waits for one, and returns null if none comes.
std::string answer_camera_request(std::string_view line, const Setup& setup,
                                  const std::function<const Snapshot*()>& next_frame);

}  // namespace tellonav
