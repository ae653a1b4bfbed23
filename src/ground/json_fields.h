// Reads JSON that came from the network, and so may be anything.
#pragma once

#include <nlohmann/json.hpp>

namespace tellonav::ground {

/// Null if it is absent. `table` is null for a field of the root.
inline const nlohmann::json& field_of(const nlohmann::json& root, const char* table, const char* key) {
  static const nlohmann::json kNothing;
  const nlohmann::json& parent = table == nullptr ? root : field_of(root, nullptr, table);
  return parent.is_object() && parent.contains(key) ? parent[key] : kNothing;
}

inline bool is_sane(const nlohmann::json& value) { return value.is_number() && std::abs(value.get<double>()) < 1e12; }

inline double number_or(const nlohmann::json& value, double otherwise) {
  return is_sane(value) ? value.get<double>() : otherwise;
}

/// Returns no value for deeply nested JSON, so that a bad datagram cannot exhaust the stack.
inline nlohmann::json parse_shallow(std::string_view text) {
  const auto is_shallow = [](int depth, nlohmann::json::parse_event_t /*event*/, nlohmann::json& /*value*/) {
    return depth <= 5;
  };
  return nlohmann::json::parse(text, is_shallow, false);
}

}  // namespace tellonav::ground
