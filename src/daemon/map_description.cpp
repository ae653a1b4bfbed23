#include "daemon/map_description.h"

#include "config/json_values.h"
#include "geometry/angles.h"

namespace tellonav {

std::string describe_for_clients(const LandmarkMap& map, const World& world, const Eigen::AlignedBox3d& fence,
                                 double floor_z) {
  constexpr std::size_t kMaxMarkers = 100;  // Those with the lowest ids. It is written between two ticks.
  Json places = Json::object();
  for (const auto& [name, place] : world.places) {
    places[name] = {{"position", to_json(place.position)}};
    if (place.yaw_rad) places[name]["yaw_deg"] = std::round(100.0 * degrees(*place.yaw_rad)) / 100.0;
  }
  Json markers = Json::array();
  for (int id = 0; id < std::ssize(map.dictionary().codes) && markers.size() < kMaxMarkers; ++id) {
    const Marker* marker = map.find(id);
    if (marker == nullptr) continue;
    markers.push_back({{"id", id},
                       {"size", marker->size_m},
                       {"position", position_json(marker->centre())},
                       {"normal", position_json(marker->normal())},
                       {"up", position_json(marker->world_T_marker.linear().col(1))}});
  }
  return to_text(Json{{"fence", {{"min", to_json(fence.min())}, {"max", to_json(fence.max())}}},
                      {"floor_z", floor_z},
                      {"places", places},
                      {"markers", markers}});
}

}  // namespace tellonav
