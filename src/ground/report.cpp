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

std::string summary_tiles(const FlightSummary& summary) {
  const auto tile = [](const char* name, const std::string& value, const std::string& note) {
    return fmt::format("<div class=\"tile\"><h2>{}</h2><p class=\"value\">{}</p><p class=\"note\">{}</p></div>\n", name,
                       value, note);
  };
  std::string html = tile("Flight", fmt::format("{:.0f} s", summary.duration_s),
                          fmt::format("ticks at most {:.0f} ms apart", 1000 * summary.longest_tick_s));
  if (summary.path_rms_m) {
    html += tile("Off the path", fmt::format("{:.1f} cm", 100 * *summary.path_rms_m),
                 fmt::format("RMS by its own estimate; {:.1f} cm at most", 100 * *summary.path_max_m));
  }
  if (const auto& first = summary.first_state) {
    html += tile("Battery", fmt::format("{} %", summary.last_state.battery_percent),
                 fmt::format("at the end; {} % at take-off", first->battery_percent)) +
            tile("Temperature", fmt::format("{} &deg;C", summary.hottest_c),
                 fmt::format("at most; {} &deg;C at take-off", first->temperature_c));
  }
  if (summary.frames == 0) return html;
  return html +
         tile("Frames located", fmt::format("{:.1f} %", 100.0 * summary.located_frames / summary.frames),
              fmt::format("of {}; {:.1f} % certified", summary.frames,
                          100.0 * summary.certified_frames / summary.frames)) +
         tile("Latency", fmt::format("{} ms", summary.median_latency_ms),
              fmt::format("median; 99 % under {} ms", summary.high_latency_ms));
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

}  // namespace

Report report_of(const std::string& log_path) {
  constexpr std::size_t kMaxPlottedTicks = 8000;
  // The page gets the same data as the ground station's does.
  Station station(kMaxPlottedTicks, Station::WhenFull::thin_out);
  TelemetryFormatter formatter;
  FlightSummariser summariser([&](const FlightStatus& status, const Replay& so_far) {
    MissionStatus mission{.is_returning = status.waypoint && *status.waypoint >= so_far.route.listed_count()};
    if (mission.is_returning) mission.task = {.kind = Task::Kind::route};
    station.receive(formatter.format(status, 0, {}, &mission), status.time_s);
  });
  const Replay flight = replay_file(log_path, &summariser);
  if (flight.ticks.empty())
    throw InputError(log_path + ": the log ends before its first tick, so there is nothing to report.");
  station.set_scene(fmt::format("[{},[[],[]]]", describe_route(flight.route)));
  station.set_scene(fmt::format("[{},{}]", describe_route(flight.route), flight.scene));
  Report report{summariser.finish(flight), dynamics_advice(fit_dynamics(flight))};
  const FlightSummary& summary = report.summary;
  report.page = fill_page(
      "report.html",
      {{"name", as_html(std::filesystem::path(log_path).filename().string())},
       {"date", flight.date.empty() ? "" : ", <time>" + as_html(flight.date) + "</time>"},
       {"tone", summary.completed ? "good" : "bad"},
       {"outcome", summary.completed ? "Completed" : (summary.is_whole ? "Cut short" : "Log ends early")},
       {"message",
        as_html(summary.message + (summary.drone_error.empty() ? "" : " The Tello said: " + summary.drone_error))},
       {"tiles", summary_tiles(summary)},
       {"tasks", task_table(summary.tasks)},
       {"advice", as_html(report.advice)},
       {"data", as_script_data(station.snapshot(0.0, 0, 0))},
       {"style", std::string(asset("style.css"))},
       {"script", joined_scripts({"chart.min.js", "common.js", "room.js", "plots.js", "report.js"})}});
  return report;
}

}  // namespace tellonav::ground
