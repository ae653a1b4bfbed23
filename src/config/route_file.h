#pragma once

#include "config/text_file.h"
#include "flight/route.h"
#include "world/world.h"

namespace tellonav {

/// The route is well formed, but it leaves the fence of the room.
class OutsideRoomError : public InputError {
 public:
  using InputError::InputError;
};

inline constexpr const char* kPhotoNameRule = "a photo's name must be one line of 1 to 100 bytes. Rename it.";
bool is_photo_name(std::string_view name);

/// The route's own fence can only narrow the world's. If neither has one, `default_fence` applies; and without that, a
/// box 1 m larger than the route. Throws InputError.
Route parse_route(const TextFile& file, const World& world = {},
                  const std::optional<Eigen::AlignedBox3d>& default_fence = std::nullopt);

}  // namespace tellonav
