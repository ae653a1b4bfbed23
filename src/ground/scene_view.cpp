#include "ground/scene_view.h"

#include "ground/json_fields.h"

namespace tellonav::ground {
namespace {

bool is_rows(const nlohmann::json& rows, std::size_t width) {
  return rows.is_array() && std::all_of(rows.begin(), rows.end(), [&](const nlohmann::json& row) {
           return row.is_array() && row.size() == width && std::all_of(row.begin(), row.end(), is_sane);
         });
}

}  // namespace

nlohmann::json named_scene(std::string_view text) {
  using nlohmann::json;
  const json scene = parse_shallow(text);
  const auto is_pair = [](const json& value) { return value.is_array() && value.size() == 2; };
  if (!is_pair(scene) || !scene[0].is_array() || scene[0].size() < 2 || !is_rows(scene[0].back(), 3) ||
      !scene[1].is_array() || scene[1].size() < 2 || !is_pair(scene[0][0]))
    return nullptr;
  if (!is_rows(scene[0][0], 3) || !is_rows(scene[0][1], 3) || !is_rows(scene[1][0], 10) || !is_rows(scene[1][1], 3))
    return nullptr;
  const auto areas = [&](std::size_t i) {
    return i < scene[1].size() && is_rows(scene[1][i], 5) ? scene[1][i] : json::array();
  };
  return {{"fence", scene[0][0]},   {"waypoints", scene[0][1]}, {"path", scene[0].back()},
          {"markers", scene[1][0]}, {"features", scene[1][1]},  {"areas", json::array({areas(2), areas(3)})}};
}

}  // namespace tellonav::ground
