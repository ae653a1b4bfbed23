#include "ground/report.h"

#include <set>

#include "cli/exit_status.h"
#include "cli/ground/commands.h"
#include "cli/output.h"
#include "geometry/angles.h"

namespace tellonav::cli {
namespace {

Json json_of(const ground::TaskSummary& task) {
  Json json{
      {"command", task.label}, {"start_s", task.start_s}, {"duration_s", task.duration_s}, {"result", task.result}};
  if (task.reason != Reason::none) json["reason"] = name_of(task.reason);
  for (const auto& [key, at] : {std::pair("asked", task.asked), {"flown", task.flown}}) {
    if (at) json[key] = {{"position", to_json(at->head<3>())}, {"yaw_deg", degrees(wrap_angle((*at)[kYaw]))}};
  }
  if (task.error_m()) json["error_m"] = *task.error_m();
  return json;
}

Json json_of(const ground::FlightSummary& flight, const std::string& log, const std::string& page) {
  Json json{{"log", log},
            {"page", page},
            {"completed", flight.completed},
            {"reason", name_of(flight.reason)},
            {"message", flight.message},
            {"duration_s", flight.duration_s},
            {"distance_m", flight.distance_m}};
  if (flight.path_rms_m) json.update({{"path_rms_m", *flight.path_rms_m}, {"path_max_m", *flight.path_max_m}});
  json["commands"] = Json::array();
  for (const ground::TaskSummary& task : flight.tasks) json["commands"].push_back(json_of(task));
  return json;
}

/// Students' logs all have the same names, so pages that share a folder are named after the logs' folders too.
std::string page_in(const std::filesystem::path& folder, const std::filesystem::path& log,
                    std::set<std::string>& taken) {
  const std::string stem = std::filesystem::absolute(log).parent_path().filename().string() + "-" + log.stem().string();
  std::string name = stem;
  for (int number = 2; !taken.insert(name).second; ++number) name = fmt::format("{}-{}", stem, number);
  return folder / (name + ".html");
}

void report_flight(const ReportArguments& arguments, const std::string& log, const std::string& page) {
  check_output(page, arguments.logs);
  const auto [summary, advice, html] = ground::report_of(log);
  write_file(page, html);
  if (arguments.json) {
    fmt::print("{}", to_line(json_of(summary, log, page)));
  } else if (arguments.logs.size() == 1) {
    fmt::print("{}", advice);
  } else {
    const auto refused = std::count_if(summary.tasks.begin(), summary.tasks.end(),
                                       [](const auto& task) { return task.result == "refused"; });
    fmt::print("{}: {} ({}), {:.0f} s, {:.1f} m, {} commands, {} refused\n", log,
               summary.completed ? "completed" : "cut short", name_of(summary.reason), summary.duration_s,
               summary.distance_m, summary.tasks.size(), refused);
  }
  std::fflush(stdout);
  fmt::print(stderr, "The report is {}.\n", page);
}

}  // namespace

int report(const ReportArguments& arguments) {
  const bool has_folder = !arguments.out.empty() && arguments.logs.size() > 1;
  if (has_folder) make_folder(arguments.out);
  std::set<std::string> taken;
  int status = kDone;
  for (const std::string& log : arguments.logs) {
    const std::string beside = std::filesystem::path(log).replace_extension(".html");
    try {
      report_flight(arguments, log,
                    has_folder ? page_in(arguments.out, log, taken) : (arguments.out.empty() ? beside : arguments.out));
    } catch (const InputError& error) {
      fmt::print(stderr, "{}\n", error.what());
      status = kBadInput;
    }
  }
  return status;
}

}  // namespace tellonav::cli
