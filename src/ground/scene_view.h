#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string_view>

namespace tellonav::ground {

/// From [route, map], as in telemetry/scene.h, to the Scene of page/types.d.ts. It is null unless the text has that
/// form.
nlohmann::json named_scene(std::string_view text);

}  // namespace tellonav::ground
