#include "ground/report.h"

#include <fmt/core.h>

#include "flight/ring.h"
#include "ground/assets.h"
#include "ground/station.h"
#include "telemetry/datagram.h"
#include "telemetry/scene.h"

namespace tellonav::ground {
namespace {

std::string as_html(std::string_view text) {
  std::string html;
  for (const char c : text)
    html += c == '<' || c == '>' || c == '&' || c == '"' ? fmt::format("&#{};", int{c}) : std::string(1, c);
  return html;
}

/// For a log from before version 3, which does not hold the error.
double distance_to_route(const Eigen::Vector3d& position, const Eigen::Vector3d& start, const Route& route) {
  const Eigen::Vector3d& last = route.waypoints.back().position;
  double least_m = distance_to_leg(
      position, last, route.return_to_start ? start : (route.laps > 1 ? route.waypoints[0].position : last));
  const Eigen::Vector3d* from = &start;
  for (const Waypoint& waypoint : route.waypoints)
    least_m = std::min(least_m, distance_to_leg(position, *std::exchange(from, &waypoint.position), waypoint.position));
  return least_m;
}

/// The statuses that the daemon would have sent, as far as the log holds them.
std::vector<FlightStatus> statuses_of(const Replay& flight) {
  std::vector<FlightStatus> statuses;
  auto fix = flight.fixes.begin();
  Ring<double, 16> arrivals;
  FlightStatus status{.blocker = Reason::none};
  std::optional<Eigen::Vector3d> start;
  for (const records::Tick& tick : flight.ticks) {
    for (; fix != flight.fixes.end() && fix->time_s <= tick.time_s; ++fix) {
      arrivals.push(fix->time_s);
      status.fix = fix->value;
      status.fix_latency_s = fix->time_s - fix->value.exposed_at_s;
    }
    if (arrivals.size() < 8 || tick.time_s > arrivals[arrivals.size() - 1] + 1.0) status.fix.reset();
    if (status.fix)
      status.frame_rate =
          static_cast<double>(arrivals.size() - 1) / std::max(arrivals[arrivals.size() - 1] - arrivals[0], 1e-3);
    status.time_s = tick.time_s;
    status.state = tick.state;
    status.reason = tick.reason;
    status.waypoint = tick.waypoint > 0 ? std::optional(tick.waypoint - 1) : std::nullopt;
    status.sticks = tick.sticks;
    status.warnings = tick.warnings;
    status.estimate = tick.position.allFinite() ? std::optional(Estimate{tick.position}) : std::nullopt;
    status.target = tick.target.allFinite() ? std::optional(tick.target) : std::nullopt;
    status.path_error_m.reset();
    if (status.estimate && status.target && (!std::isnan(tick.path_error_m) || !flight.route.waypoints.empty())) {
      start = start.value_or(tick.target);
      status.path_error_m = std::isnan(tick.path_error_m)
                                ? distance_to_route(tick.position.head<3>(), *start, flight.route)
                                : tick.path_error_m;
    }
    statuses.push_back(status);
  }
  return statuses;
}

double quantile(std::vector<double> values, double share) {
  std::sort(values.begin(), values.end());
  return values[static_cast<std::size_t>(share * static_cast<double>(values.size() - 1))];
}

std::string summary_tiles(const Replay& flight, const std::vector<FlightStatus>& statuses) {
  std::vector<double> errors_m;
  std::vector<double> gaps_s;
  double squares = 0.0;
  for (std::size_t i = 0; i < statuses.size(); ++i) {
    if (i > 0) gaps_s.push_back(statuses[i].time_s - statuses[i - 1].time_s);
    if (statuses[i].path_error_m) squares += std::pow(errors_m.emplace_back(*statuses[i].path_error_m), 2);
  }
  std::vector<double> latencies_s;
  double located = 0.0;
  double certified = 0.0;
  for (const records::FixIn& fix : flight.fixes) {
    latencies_s.push_back(fix.time_s - fix.value.exposed_at_s);
    located += static_cast<int>(fix.value.status == FixStatus::ok);
    certified += static_cast<int>(fix.value.certified);
  }
  const auto tile = [](const char* name, const std::string& value, const std::string& note) {
    return fmt::format("<div class=\"tile\"><h2>{}</h2><p class=\"value\">{}</p><p class=\"note\">{}</p></div>\n", name,
                       value, note);
  };
  const double duration_s = statuses.back().time_s - statuses.front().time_s;
  std::string html =
      tile("Flight", fmt::format("{:.0f} s", duration_s),
           gaps_s.empty() ? "" : fmt::format("ticks at most {:.0f} ms apart", 1000 * quantile(gaps_s, 1.0)));
  if (!errors_m.empty()) {
    html +=
        tile("Off the path", fmt::format("{:.1f} cm", 100 * std::sqrt(squares / static_cast<double>(errors_m.size()))),
             fmt::format("RMS by its own estimate; {:.1f} cm at most", 100 * quantile(errors_m, 1.0)));
  }
  if (latencies_s.empty()) return html;
  const auto frames = static_cast<double>(latencies_s.size());
  return html +
         tile("Frames located", fmt::format("{:.1f} %", 100 * located / frames),
              fmt::format("of {:.0f}; {:.1f} % certified", frames, 100 * certified / frames)) +
         tile("Latency", fmt::format("{:.0f} ms", 1000 * quantile(latencies_s, 0.5)),
              fmt::format("median; 99 % under {:.0f} ms", 1000 * quantile(latencies_s, 0.99)));
}

/// The same data as the ground station's page gets.
std::string snapshot_of(const Replay& flight, const std::vector<FlightStatus>& statuses) {
  Station station(statuses.size());
  station.set_scene(fmt::format("[{},[[],[]]]", describe_route(flight.route)));
  station.set_scene(fmt::format("[{},{}]", describe_route(flight.route), flight.scene));
  TelemetryFormatter formatter;
  for (const FlightStatus& status : statuses) station.receive(formatter.format(status, 0), status.time_s);
  std::string safe;
  for (const char c : station.snapshot(0.0, 0, 0)) safe += c == '<' ? "\\u003c" : std::string(1, c);
  return safe;
}

}  // namespace

std::string report_page(const Replay& flight, const std::string& name, const std::string& advice) {
  const std::vector<FlightStatus> statuses = statuses_of(flight);
  const FlightStatus& last = statuses.back();
  const bool whole = last.state == State::landed;
  const bool completed = whole && last.reason == Reason::route_complete;
  const std::map<std::string_view, std::string> parts{
      {"name", as_html(name)},
      {"tone", completed ? "good" : "bad"},
      {"outcome", completed ? "Completed" : (whole ? "Cut short" : "Log ends early")},
      {"message", as_html(whole ? explain(last.reason, last.warnings)
                                : "The daemon or the power was cut off before the landing.")},
      {"tiles", summary_tiles(flight, statuses)},
      {"advice", as_html(advice)},
      {"data", snapshot_of(flight, statuses)},
      {"style", std::string(asset("style.css"))},
      {"script", page_script("report.js")}};
  // One pass only, so that inserted text is never mistaken for a placeholder.
  std::string page;
  for (std::string_view rest = asset("report.html");;) {
    const std::size_t open = rest.find("{{");
    page += rest.substr(0, open);
    if (open == std::string_view::npos) return page;
    const std::size_t close = rest.find("}}", open);
    page += parts.at(rest.substr(open + 2, close - open - 2));
    rest.remove_prefix(close + 2);
  }
}

}  // namespace tellonav::ground
