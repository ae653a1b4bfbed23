// The requests of a connection that has asked for the camera. docs/commands.md has their forms.
#pragma once

#include <functional>

#include "config/setup.h"
#include "rounds/snapshot.h"

namespace tellonav {

/// Returns one line of JSON, followed by any pixels. `next_frame` waits for one, and returns null if none comes.
std::string answer_camera_request(std::string_view line, const Setup& setup,
                                  const std::function<const Snapshot*(Snapshot::Detail)>& next_frame);

}  // namespace tellonav
