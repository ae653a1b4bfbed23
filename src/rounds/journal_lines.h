// The lines of a round's journal that hold more than a value or two. round.cpp reads them.
#pragma once

#include <nlohmann/json.hpp>

#include "rounds/round.h"

namespace tellonav {

nlohmann::ordered_json route_line(const Route& route, const Axes& home);
nlohmann::ordered_json photo_line(const StoredPhoto& photo);
nlohmann::ordered_json frame_line(const StoredView& view);
nlohmann::ordered_json codes_json(const std::vector<Code>& codes);
std::vector<Code> codes_from(const nlohmann::json& list);
nlohmann::ordered_json codes_line(const ScanFrame& frame);
nlohmann::ordered_json stop_line(const round_events::StopEnded& stop);

}  // namespace tellonav
