// The route and a summary of the map, for a ground station that has no files. docs/telemetry.md gives the form.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "flight/route.h"

namespace tellonav {

class LandmarkMap;

/// JSON, in centimetres: [markers, a sample of the features]. If the route's room has obstacles, their areas follow.
std::string describe_map(const LandmarkMap& map, const Route& route, double clearance_m);
/// JSON, in centimetres: [fence, waypoints].
std::string describe_route(const Route& route);

struct ScenePart {
  std::uint32_t id = 0;  ///< It changes when the scene does.
  int part = 0;
  int parts = 0;
  std::string_view text;  ///< Empty for no part.
};

/// Deals out [route, map] in pieces that fit beside the rest of a datagram, over and over.
class SceneSender {
 public:
  /// `map_text` is from describe_map().
  void set(std::string map_text, const Route& route);
  /// Keeps the map.
  void set_route(const Route& route);
  /// Call it for each datagram. Those that it leaves without a part, at least every fifth, have room for the view.
  ScenePart next();

 private:
  std::string map_text_;
  std::string text_;
  std::uint32_t id_ = 0;
  int turn_ = 0;
  unsigned calls_ = 0;
};

}  // namespace tellonav
