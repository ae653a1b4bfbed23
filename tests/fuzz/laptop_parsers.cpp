#include <nlohmann/json.hpp>

#include "config/map_file.h"
#include "fuzz/parsers.h"
#include "ground/station.h"
#include "mapping/imports/marker_import.h"

namespace tellonav::testing {
namespace {

bool feed_markers(std::string_view bytes) {
  std::string written;
  try {
    written = format_map(mapping::import_markers(decode_text("f", bytes), {}).map, "", "");
  } catch (const InputError&) {
    return false;
  }
  return !parse_map({"written", written}).markers().empty();
}

/// Each line is a datagram.
bool feed_ground(std::string_view bytes) {
  ground::Station station(8);
  bool received = false;
  for (int tick = 0; !bytes.empty(); ++tick) {
    const std::string_view datagram = bytes.substr(0, bytes.find('\n'));
    bytes.remove_prefix(std::min(datagram.size() + 1, bytes.size()));
    received = station.receive(datagram, 0.05 * tick).has_value() || received;
  }
  return nlohmann::json::parse(station.snapshot(1.0, 0, 0)).is_object() && received;
}

}  // namespace

bool feed_laptop_parser(std::string_view name, std::string_view bytes) {
  return name == "markers" ? feed_markers(bytes) : feed_ground(bytes);
}

}  // namespace tellonav::testing
