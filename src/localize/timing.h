#pragma once

namespace tellonav {

/// Offline, each frame gets all the work that it needs. In real time, a relocalisation among features is spread over a
/// few frames, so that no one frame takes long.
enum class Timing { offline, real_time };

}  // namespace tellonav
