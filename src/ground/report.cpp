#include "ground/report.h"

#include <fmt/core.h>

#include <filesystem>

#include "config/log_file.h"
#include "flight_log/dynamics_fit.h"
#include "geometry/angles.h"
#include "ground/assets.h"
#include "ground/html.h"
#include "ground/station.h"
#include "mission/mission_status.h"
#include "telemetry/datagram.h"
#include "telemetry/scene.h"

namespace tellonav::ground {
namespace {

double quantile(std::vector<double> values, double share) {
  std::sort(values.begin(), values.end());
  return values[static_cast<std::size_t>(share * static_cast<double>(values.size() - 1))];
}

std::string summary_tiles(const Replay& flight, const FlightSummary& summary) {
  std::vector<double> gaps_s;
  for (std::size_t i = 1; i < flight.ticks.size(); ++i)
    gaps_s.push_back(flight.ticks[i].time_s - flight.ticks[i - 1].time_s);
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
  std::string html =
      tile("Flight", fmt::format("{:.0f} s", summary.duration_s),
           gaps_s.empty() ? "" : fmt::format("ticks at most {:.0f} ms apart", 1000 * quantile(gaps_s, 1.0)));
  if (summary.path_rms_m) {
    html += tile("Off the path", fmt::format("{:.1f} cm", 100 * *summary.path_rms_m),
                 fmt::format("RMS by its own estimate; {:.1f} cm at most", 100 * *summary.path_max_m));
  }
  if (!flight.states.empty()) {
    const DroneState& first = flight.states.front().value;
    const auto hottest = std::max_element(flight.states.begin(), flight.states.end(), [](const auto& a, const auto& b) {
      return a.value.temperature_c < b.value.temperature_c;
    });
    html += tile("Battery", fmt::format("{} %", flight.states.back().value.battery_percent),
                 fmt::format("at the end; {} % at take-off", first.battery_percent)) +
            tile("Temperature", fmt::format("{} &deg;C", hottest->value.temperature_c),
                 fmt::format("at most; {} &deg;C at take-off", first.temperature_c));
  }
  if (latencies_s.empty()) return html;
  const auto frames = static_cast<double>(latencies_s.size());
  return html +
         tile("Frames located", fmt::format("{:.1f} %", 100 * located / frames),
              fmt::format("of {:.0f}; {:.1f} % certified", frames, 100 * certified / frames)) +
         tile("Latency", fmt::format("{:.0f} ms", 1000 * quantile(latencies_s, 0.5)),
              fmt::format("median; 99 % under {:.0f} ms", 1000 * quantile(latencies_s, 0.99)));
}

std::string task_table(const std::vector<TaskSummary>& tasks) {
  const auto place = [](const std::optional<Axes>& at) {
    return at ? fmt::format("{:.2f}, {:.2f}, {:.2f} at {}&deg;", at->x(), at->y(), at->z(),
                            std::lround(degrees(wrap_angle((*at)[kYaw]))))
              : "";
  };
  std::string rows;
  for (const TaskSummary& task : tasks) {
    const bool shows_reason = task.reason != Reason::none && task.result != "done" && task.result != "replaced";
    rows += fmt::format("<tr><td>{:.1f} s<td>{}<td>{}<td>{}<td>{}<td>{:.1f} s<td>{}{}\n", task.start_s,
                        as_html(task.label), place(task.asked), place(task.flown),
                        task.error_m() ? fmt::format("{:.1f} cm", 100 * *task.error_m()) : "", task.duration_s,
                        as_html(task.result), shows_reason ? ": " + as_html(explain(task.reason)) : "");
  }
  if (rows.empty()) return rows;
  return "<section id=\"tasks-panel\"><h2>Asked and flown, m</h2><table>\n"
         "<tr><th>At<th>Command<th>Asked<th>Flown<th>Off by<th>Took<th>Result\n" +
         rows + "</table></section>";
}

/// The same data as the ground station's page gets.
std::string snapshot_of(const Replay& flight, const std::vector<FlightStatus>& statuses) {
  Station station(statuses.size());
  station.set_scene(fmt::format("[{},[[],[]]]", describe_route(flight.route)));
  station.set_scene(fmt::format("[{},{}]", describe_route(flight.route), flight.scene));
  TelemetryFormatter formatter;
  for (const FlightStatus& status : statuses) {
    MissionStatus mission{.is_returning = status.waypoint >= flight.route.listed_count()};
    if (mission.is_returning) mission.task = {.kind = Task::Kind::route};
    station.receive(formatter.format(status, 0, {}, &mission), status.time_s);
  }
  return as_script_data(station.snapshot(0.0, 0, 0));
}

}  // namespace

Report report_of(const std::string& log_path) {
  const Replay flight = replay_file(log_path);
  if (flight.ticks.empty())
    throw InputError(log_path + ": the log ends before its first tick, so there is nothing to report.");
  const std::vector<FlightStatus> statuses = statuses_of(flight);
  Report report{summary_of(flight, statuses), dynamics_advice(fit_dynamics(flight))};
  const FlightSummary& summary = report.summary;
  report.page = fill_page(
      "report.html",
      {{"name", as_html(std::filesystem::path(log_path).filename().string())},
       {"date", flight.date.empty() ? "" : ", <time>" + as_html(flight.date) + "</time>"},
       {"tone", summary.completed ? "good" : "bad"},
       {"outcome", summary.completed ? "Completed" : (summary.is_whole ? "Cut short" : "Log ends early")},
       {"message",
        as_html(summary.message +
                (flight.errors.empty() ? "" : " The Tello said: " + std::string(flight.errors.back().second.view())))},
       {"tiles", summary_tiles(flight, summary)},
       {"tasks", task_table(summary.tasks)},
       {"advice", as_html(report.advice)},
       {"data", snapshot_of(flight, statuses)},
       {"style", std::string(asset("style.css"))},
       {"script", joined_scripts({"chart.min.js", "common.js", "room.js", "plots.js", "report.js"})}});
  return report;
}

}  // namespace tellonav::ground
