#pragma once

namespace tellonav {

/// Offline, each frame gets all the work that it needs. In real time, the costly work of a first pose is spread over
/// the next few frames, so that no one frame takes long.
enum class Timing { offline, real_time };

}  // namespace tellonav
