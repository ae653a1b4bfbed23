#pragma once

#include <deque>
#include <map>
#include <nlohmann/json.hpp>
#include <optional>

#include "ground/narrator.h"

namespace tellonav::ground {

/// The telemetry that has been received from a daemon, checked and put in order. It has no clock, socket or thread of
/// its own.
class Station {
 public:
  /// Half an hour, which outlasts any battery.
  static constexpr std::size_t kUsualHistory = 36000;

  enum class WhenFull { drop_oldest, thin_out };

  explicit Station(std::size_t most_samples = kUsualHistory, WhenFull when_full = WhenFull::drop_oldest)
      : most_samples_(most_samples), when_full_(when_full) {}

  /// Returns the datagram as one line of JSON if it is telemetry, even if it is late or repeated.
  std::optional<std::string> receive(std::string_view datagram, double now_s);
  /// [route, map], as in telemetry/scene.h. It is ignored unless it has that form.
  void set_scene(std::string_view text);

  /// For the page, as JSON: the present state, the samples from number `from`, and the events and the scene if they
  /// have changed since `revision`; and the camera's picture, unless it is still number `picture`.
  std::string snapshot(double now_s, std::int64_t from, std::int64_t revision, std::int64_t picture = 0) const;

 private:
  struct Stamp {
    double time_s;
    double run;

    /// Whether this can be a later datagram of the same run, `waited_s` on.
    bool follows(const Stamp& before, double waited_s) const;
  };

  /// False for a datagram that is old, repeated, or inconsistent with the others.
  bool accept_in_order(const Stamp& stamp, double now_s);
  double page_time_s() const;
  void note_changes(nlohmann::json& status, double waited_s);
  void add_event(const FlightEvent& event);
  void forget_flight();
  void add_sample(const nlohmann::json& sample);
  bool add_picture_part(const nlohmann::json& part, double now_s);
  void add_scene_part(const nlohmann::json& scene);

  std::size_t most_samples_;
  WhenFull when_full_;
  std::int64_t offered_samples_ = 0;
  std::int64_t stride_ = 1;
  std::optional<Stamp> last_;
  std::optional<Stamp> out_of_sequence_;
  double received_at_s_ = 0.0;
  double offset_s_ = 0.0;  // From the daemon's time to the page's, which runs on through a restart.
  nlohmann::json latest_;
  std::deque<std::string> samples_;
  std::int64_t first_sample_ = 0;
  std::deque<nlohmann::json> events_;
  std::string scene_ = "null";
  double scene_id_ = -1.0;
  std::map<int, std::string> scene_parts_;
  bool route_is_known_ = false;  // It is not while a new scene is arriving.
  Narrator narrator_;
  double trail_from_s_ = 0.0;
  nlohmann::json last_seen_;
  std::string view_;
  std::string picture_;
  int picture_width_ = 0;
  double picture_at_s_ = 0.0;
  std::int64_t picture_parts_ = 0;
  std::int64_t revision_ = 1;
  std::int64_t ignored_ = 0;
};

}  // namespace tellonav::ground
