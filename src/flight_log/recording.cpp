#include "flight_log/recording.h"

#include "flight_log/log_checks.h"
#include "flight_log/ulog_encoder.h"

namespace tellonav {
namespace {

enum WalkRecord : std::uint16_t { kWalkRecord, kSightingRecord, kStateRecord };

constexpr int kMostSidePx = 8192;

/// Null for a time that is out of order, as the first fix of a flight can be.
Recording::View* view_at(std::vector<Recording::View>& views, double time_s) {
  if (views.empty() || time_s > views.back().time_s) views.push_back({time_s});
  return views.back().time_s == time_s ? &views.back() : nullptr;
}

}  // namespace

Recording read_recording(std::string_view log) {
  UlogReader reader(log);
  Recording recording;
  while (reader.next()) {
    recording.log_version = checked_version(reader);
    if (const auto seen = read_checked<records::SightingIn>(reader)) {
      const Sighting sighting = seen->sighting();
      SanityCheck::require(std::min(seen->width, seen->height) > 0 &&
                           std::max(seen->width, seen->height) <= kMostSidePx && sighting.id >= 0 &&
                           is_inside(sighting.corners, seen->width, seen->height, -kMostSidePx));
      if (recording.size == Size()) recording.size = {seen->width, seen->height};
      Recording::View* view = view_at(recording.views, seen->exposed_at_s);
      if (view != nullptr && recording.size == Size{seen->width, seen->height} && is_convex(sighting.corners))
        view->sightings.push_back(sighting);
    } else if (const auto fix = read_checked<records::FixIn>(reader); fix && fix->value.status == FixStatus::ok) {
      if (Recording::View* view = view_at(recording.views, fix->value.exposed_at_s))
        view->world_T_camera = fix->value.world_T_camera;
    } else if (const auto state = read_checked<records::StateIn>(reader)) {
      if (recording.states.empty() || state->time_s > recording.states.back().time_s)
        recording.states.push_back(*state);
    } else if (const auto walk = read_checked<records::Walk>(reader)) {
      recording.marker_size_m = walk->marker_size_m;
      if (walk->sensor_width > 0) recording.sensor_mode = {walk->sensor_width, walk->sensor_height};
    }
  }
  recording.configuration = reader.info("configuration");
  recording.dictionary = reader.info("dictionary");
  return recording;
}

WalkLog::WalkLog(std::string_view configuration, double marker_size_m, std::optional<Size> sensor_mode) {
  UlogEncoder encoder(pending_);
  encoder.header(0.0);
  encoder.info("sys_name", "tellonav");
  encoder.info("ver_sw", TELLONAV_VERSION);
  encoder.info("log_version", std::to_string(records::kLogVersion));
  encoder.info("configuration", configuration.substr(0, kMostInfoBytes));
  encoder.define<records::Walk>();
  encoder.define<records::SightingIn>();
  encoder.define<records::StateIn>();
  encoder.subscribe(kWalkRecord, records::Walk::kName);
  encoder.subscribe(kSightingRecord, records::SightingIn::kName);
  encoder.subscribe(kStateRecord, records::StateIn::kName);
  records::Walk walk{marker_size_m, sensor_mode.value_or(Size()).width, sensor_mode.value_or(Size()).height};
  encoder.data(kWalkRecord, 0.0, walk);
}

void WalkLog::name_dictionary(std::string_view name) { UlogEncoder(pending_).info("dictionary", name); }

void WalkLog::add(double time_s, Size size, std::span<const Sighting> sightings) {
  for (const Sighting& sighting : sightings) {
    auto record = records::SightingIn::of(time_s, size.width, size.height, sighting);
    UlogEncoder(pending_).data(kSightingRecord, time_s, record);
  }
}

void WalkLog::add(double time_s, const DroneState& state) {
  records::StateIn record{time_s, state};
  UlogEncoder(pending_).data(kStateRecord, time_s, record);
}

}  // namespace tellonav
