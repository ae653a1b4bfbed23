#include "daemon/map_description.h"

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "geometry/angles.h"

namespace tellonav {

std::string describe_for_clients(const Setup& setup, const Eigen::AlignedBox3d& fence, double floor_z) {
  constexpr std::size_t kMaxMarkers = 100;  // Those with the lowest ids. It is written between two ticks.
  const auto list = [](const Eigen::Vector3d& v) { return fmt::format("[{:.4f},{:.4f},{:.4f}]", v.x(), v.y(), v.z()); };
  std::string places;
  for (const auto& [name, place] : setup.world.places) {
    places += fmt::format(R"({}{}:{{"position":{}{}}})", places.empty() ? "" : ",",
                          nlohmann::json(name).dump(-1, ' ', false, nlohmann::json::error_handler_t::replace),
                          list(place.position),
                          place.yaw_rad ? fmt::format(R"(,"yaw_deg":{:.2f})", degrees(*place.yaw_rad)) : "");
  }
  std::string markers;
  std::size_t count = 0;
  for (int id = 0; id < std::ssize(setup.map.dictionary().codes) && count < kMaxMarkers; ++id) {
    const Marker* marker = setup.map.find(id);
    if (marker == nullptr) continue;
    markers += fmt::format(R"({}{{"id":{},"size":{:.4f},"position":{},"normal":{},"up":{}}})", count++ == 0 ? "" : ",",
                           id, marker->size_m, list(marker->centre()), list(marker->normal()),
                           list(marker->world_T_marker.linear().col(1)));
  }
  return fmt::format(R"({{"fence":{{"min":{},"max":{}}},"floor_z":{:.4f},"places":{{{}}},"markers":[{}]}})",
                     list(fence.min()), list(fence.max()), floor_z, places, markers);
}

}  // namespace tellonav
