#pragma once

#include <nlohmann/json.hpp>
#include <optional>

namespace tellonav::ground {

struct FlightEvent {
  double time_s;
  std::string kind;
  std::string text;
};

/// Puts the daemon's states and tasks into words: what the banner says now, and what is listed as an event.
class Narrator {
 public:
  /// `status` is the Status of page/types.d.ts. This adds its heading, tone, activity and is_live, and returns any
  /// events.
  std::vector<FlightEvent> follow(nlohmann::json& status);
  /// The last flight is no longer news, because another route has been loaded.
  void forget_flight() { has_forgotten_ = true; }

 private:
  void note_flight(const nlohmann::json& status);
  void word_banner(nlohmann::json& status) const;
  void note_state(const nlohmann::json& status, std::vector<FlightEvent>& events);

  nlohmann::json before_ = nlohmann::json::object();
  bool is_live_ = false;  // The flight follows no route.
  bool has_forgotten_ = false;
  bool was_attended_to_ = false;  // Since the landing, it has been switched off or has had a check fail for a while.
  double unblocked_at_s_ = 0.0;
  double landed_battery_percent_ = 100.0;
  std::string noted_;  // The state, and any blocker, of the last such event.
  std::string pending_;
  double pending_since_s_ = 0.0;
};

}  // namespace tellonav::ground
