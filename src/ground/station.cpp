#include "ground/station.h"

#include <fmt/core.h>

#include <algorithm>

#include "ground/json_fields.h"
#include "ground/scene_view.h"

namespace tellonav::ground {
namespace {

using nlohmann::json;

// Limits on memory, whatever is received. They are guesses, above what a daemon sends.
constexpr std::size_t kMaxDatagramBytes = 4096;
constexpr std::size_t kMaxEvents = 300;
constexpr int kMaxSceneParts = 400;
constexpr double kMaxPictureSidePx = 320.0;

constexpr double kPictureLifeS = 3.0;        // A guess. An older picture is not shown.
constexpr double kLongestReorderingS = 2.0;  // A guess at the longest delay of a reordered datagram.
constexpr double kGapWorthNotingS = 2.0;     // A guess. A longer gap is listed as an event.

/// The page's name for each field that it uses, and its place in a datagram.
struct Field {
  const char* name;
  const char* table;
  const char* key;
};
constexpr std::array<Field, 12> kPlotted{{{"x", "position", "x"},
                                          {"y", "position", "y"},
                                          {"z", "position", "z"},
                                          {"target_z", "target", "z"},
                                          {"error", nullptr, "path_error_m"},
                                          {"forward", "sticks", "forward"},
                                          {"left", "sticks", "left"},
                                          {"up", "sticks", "up"},
                                          {"turn", "sticks", "turn_left"},
                                          {"fps", "vision", "fps"},
                                          {"latency", "vision", "latency_s"},
                                          {"state_code", nullptr, "state_code"}}};
constexpr std::array<Field, 18> kShown{{{"goal_x", "goal", "x"},
                                        {"goal_y", "goal", "y"},
                                        {"goal_z", "goal", "z"},
                                        {"task_id", "task", "id"},
                                        {"lap", "task", "lap"},
                                        {"laps", "task", "laps"},
                                        {"landing_in", nullptr, "landing_in_s"},
                                        {"headings", "teaching", "headings"},
                                        {"roll_share", "teaching", "roll_share"},
                                        {"pitch_share", "teaching", "pitch_share"},
                                        {"yaw", nullptr, "yaw_deg"},
                                        {"waypoint", nullptr, "waypoint"},
                                        {"battery", nullptr, "battery_percent"},
                                        {"temperature", nullptr, "temperature_c"},
                                        {"drone_age", nullptr, "link_age_s"},
                                        {"countdown", nullptr, "auto_start_in_s"},
                                        {"markers", "vision", "markers"},
                                        {"features", "vision", "features"}}};
constexpr std::array<Field, 12> kWords{{{"task", "task", "command"},
                                        {"action", "task", "action"},
                                        {"warnings", nullptr, "warnings"},
                                        {"lands_for", nullptr, "lands_for"},
                                        {"phase", "teaching", "phase"},
                                        {"state", nullptr, "state"},
                                        {"reason", nullptr, "reason"},
                                        {"blocker", nullptr, "blocker"},
                                        {"message", nullptr, "message"},
                                        {"drone_error", nullptr, "drone_error"},
                                        {"pose", "vision", "status"},
                                        {"marker_ids", "vision", "marker_ids"}}};

template <std::size_t N>
void copy_numbers(const json& datagram, const std::array<Field, N>& fields, json& to) {
  for (const Field& field : fields) {
    if (const json& value = field_of(datagram, field.table, field.key); is_sane(value)) to[field.name] = value;
  }
}

}  // namespace

bool Station::Stamp::follows(const Stamp& before, double waited_s) const {
  return run == before.run && time_s > before.time_s && time_s < before.time_s + waited_s + 5.0;
}

double Station::page_time_s() const { return std::round(1000.0 * (last_->time_s + offset_s_)) / 1000.0; }

bool Station::accept_in_order(const Stamp& stamp, double now_s) {
  const double waited_s = now_s - received_at_s_;
  if (last_ && !stamp.follows(*last_, waited_s)) {
    if (stamp.run == last_->run && stamp.time_s <= last_->time_s && stamp.time_s > last_->time_s - kLongestReorderingS)
      return false;
    // One such datagram is an outlier. Two in a row mean that the daemon has restarted.
    const std::optional<Stamp> before = std::exchange(out_of_sequence_, stamp);
    if (!before || !stamp.follows(*before, 0.0) ||
        (stamp.run != 0.0 && stamp.run == last_->run && stamp.time_s < last_->time_s && waited_s < 1.0))
      return false;
    const bool restarted = stamp.run != last_->run || stamp.time_s < last_->time_s;
    if (restarted) offset_s_ += last_->time_s + waited_s - stamp.time_s;
    last_ = stamp;
    if (restarted) {
      const bool was_teaching = field_of(latest_, nullptr, "state") == "teaching";
      add_event({page_time_s(), "link", was_teaching ? "Another program has started." : "The daemon has restarted."});
      narrator_ = {};
      forget_flight();
    }
  }
  out_of_sequence_.reset();
  last_ = stamp;
  return true;
}

void Station::add_event(const FlightEvent& event) {
  events_.push_back({{"t", event.time_s}, {"kind", event.kind}, {"text", event.text}});
  if (events_.size() > kMaxEvents) events_.pop_front();
  ++revision_;
}

void Station::add_sample(const json& sample) {
  if (offered_samples_++ % stride_ == 0) samples_.push_back(sample.dump());
  if (samples_.size() <= most_samples_) return;
  if (when_full_ == WhenFull::drop_oldest) {
    samples_.pop_front();
    ++first_sample_;
    return;
  }
  for (std::size_t i = 1; 2 * i < samples_.size(); ++i) samples_[i] = std::move(samples_[2 * i]);
  samples_.resize((samples_.size() + 1) / 2);
  stride_ *= 2;
}

void Station::forget_flight() {
  trail_from_s_ = page_time_s();
  narrator_.forget_flight();
}

void Station::note_changes(json& status, double waited_s) {
  if (!latest_.is_null() && waited_s > kGapWorthNotingS)
    add_event({page_time_s(), "link", fmt::format("Telemetry is back after {:.0f} s.", waited_s)});
  const bool has_new_state = status["state"] != field_of(latest_, nullptr, "state");
  if (has_new_state && (status["state"] == "taking_off" || status["state"] == "teaching")) forget_flight();
  if (has_new_state && status["state"] == "teaching") {
    scene_ = "null";
    ++revision_;
  }
  for (const FlightEvent& event : narrator_.follow(status)) add_event(event);
  // The last known place outlasts the pose.
  if (status.contains("x") && status["state"] != "blind")
    last_seen_ = {{"t", status["t"]}, {"x", status["x"]}, {"y", status.value("y", 0.0)}, {"z", status.value("z", 0.0)}};
  if (last_seen_.is_object() && last_seen_["t"] >= trail_from_s_) status["last_seen"] = last_seen_;
  status["trail_from"] = trail_from_s_;
  status["route_is_known"] = route_is_known_;
}

void Station::add_scene_part(const json& scene) {
  const double id = number_or(field_of(scene, nullptr, "id"), -1.0);
  const double part = number_or(field_of(scene, nullptr, "part"), -1.0);
  const double parts = number_or(field_of(scene, nullptr, "parts"), 0.0);
  const json& text = field_of(scene, nullptr, "text");
  if (part < 0.0 || part >= parts || parts > kMaxSceneParts || !text.is_string()) return;
  if (const double before = std::exchange(scene_id_, id); before != id) {
    scene_parts_.clear();
    route_is_known_ = false;
    if (before >= 0.0 && latest_["state"] == "landed") forget_flight();
  }
  scene_parts_[static_cast<int>(part)] = text;
  if (static_cast<double>(scene_parts_.size()) < parts) return;
  std::string whole;
  for (const auto& entry : std::exchange(scene_parts_, {})) whole += entry.second;
  set_scene(whole);
}

bool Station::add_picture_part(const json& part, double now_s) {
  const double width = number_or(field_of(part, nullptr, "width"), 0.0);
  const double height = number_or(field_of(part, nullptr, "height"), 0.0);
  const double row = number_or(field_of(part, nullptr, "row"), -1.0);
  const json& grey = field_of(part, nullptr, "grey");
  if (std::min(width, height) < 1.0 || std::max(width, height) > kMaxPictureSidePx || row < 0.0 || row > height - 1.0 ||
      !grey.is_string())
    return false;
  picture_width_ = static_cast<int>(width);
  picture_.resize(static_cast<std::size_t>(height) * picture_width_, 'A');
  const std::size_t start = static_cast<std::size_t>(row) * picture_width_;
  grey.get_ref<const std::string&>().copy(&picture_[start], picture_.size() - start);
  picture_at_s_ = now_s;
  ++picture_parts_;
  return true;
}

void Station::set_scene(std::string_view text) {
  const json scene = named_scene(text);
  if (scene.is_null()) return;
  route_is_known_ = true;
  if (const std::string named = scene.dump(); std::exchange(scene_, named) != named) ++revision_;
}

std::optional<std::string> Station::receive(std::string_view datagram, double now_s) {
  const json telemetry = datagram.size() <= kMaxDatagramBytes ? parse_shallow(datagram) : json();
  if (add_picture_part(field_of(telemetry, nullptr, "picture"), now_s)) return std::nullopt;
  if (!is_sane(field_of(telemetry, nullptr, "timestamp")) || !field_of(telemetry, nullptr, "state").is_string()) {
    ++ignored_;
    return std::nullopt;
  }
  if (!accept_in_order({telemetry["timestamp"], number_or(field_of(telemetry, nullptr, "run"), 0.0)}, now_s))
    return telemetry.dump();

  json status{{"t", page_time_s()}};
  copy_numbers(telemetry, kPlotted, status);
  if (telemetry.contains("vision"))
    status["certified"] = static_cast<int>(field_of(telemetry, "vision", "certified") == true);
  add_sample(status);
  copy_numbers(telemetry, kShown, status);
  for (const Field& field : kWords) {
    if (const json& value = field_of(telemetry, field.table, field.key); value.is_string()) status[field.name] = value;
  }
  status["at_waypoint"] = field_of(telemetry, nullptr, "at_waypoint") == true;
  status["returning"] = field_of(telemetry, "task", "returning") == true;
  note_changes(status, now_s - std::exchange(received_at_s_, now_s));
  if (const json& view = field_of(telemetry, nullptr, "view"); view.is_string()) view_ = view;
  if (telemetry.contains("vision")) status["view"] = view_;
  latest_ = std::move(status);
  add_scene_part(field_of(telemetry, nullptr, "scene"));
  return telemetry.dump();
}

std::string Station::snapshot(double now_s, std::int64_t from, std::int64_t revision, std::int64_t picture) const {
  const std::int64_t end = first_sample_ + std::ssize(samples_);
  std::string text = fmt::format(R"({{"age":{:.3f},"ignored":{},"next":{},"revision":{},"latest":{},)",
                                 last_ ? now_s - received_at_s_ : 0.0, ignored_, end, revision_, latest_.dump());
  if (revision != revision_) text += fmt::format(R"("scene":{},"events":{},)", scene_, json(events_).dump());
  if (picture_parts_ == 0 || now_s - picture_at_s_ > kPictureLifeS) {
    text += R"("picture":null,)";
  } else if (picture != picture_parts_) {
    const json whole{{"number", picture_parts_},
                     {"width", picture_width_},
                     {"height", picture_.size() / picture_width_},
                     {"grey", picture_}};
    text += R"("picture":)" + whole.dump(-1, ' ', false, json::error_handler_t::replace) + ",";
  }
  text += R"("samples":[)";
  for (std::int64_t i = std::max(from, first_sample_); i < end; ++i)
    text += samples_[i - first_sample_] + (i + 1 < end ? "," : "");
  return text + "]}";
}

}  // namespace tellonav::ground
