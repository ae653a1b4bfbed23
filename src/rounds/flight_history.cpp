#include "rounds/flight_history.h"

#include <fmt/core.h>
#include <sys/stat.h>

#include <nlohmann/json.hpp>

#include "config/text_file.h"
#include "flight_log/date.h"
#include "flight_log/log_folder.h"

namespace tellonav {
namespace {

constexpr const char* kHistoryName = "flights.jsonl";
constexpr int kHistoryVersion = 1;

/// Each line adds what it knows to the flight of its number.
std::vector<PastFlight> read_history(const std::filesystem::path& state_dir) {
  std::vector<PastFlight> flights;
  for_each_line(state_dir / kHistoryName, [&](const nlohmann::json& line) {
    const int number = line.at("flight");
    if (number < 1 || number > 1000000000) return;
    if (flights.empty() || flights.back().number != number) flights.push_back({number});
    PastFlight& flight = flights.back();
    flight.date = line.value("date", flight.date);
    flight.route = line.value("route", flight.route);
    flight.log_number = line.value("log", flight.log_number);
    flight.round = line.value("round", flight.round);
    flight.duration_s = line.value("duration_s", flight.duration_s);
    if (line.contains("ending")) flight.ending = reason_named(line["ending"].get<std::string>());
  });
  return flights;
}

std::string short_route_name(const PastFlight& flight) {
  if (flight.route.empty()) return flight.number > 0 ? "live flight" : "";
  return std::filesystem::path(flight.route).stem();
}

}  // namespace

std::vector<PastFlight> read_flights(const std::filesystem::path& state_dir) {
  std::vector<PastFlight> flights = read_history(state_dir);
  std::vector<PastFlight> older;
  for (const auto& [number, path] : LogFolder::files_in(state_dir / "logs")) {
    if (path.extension() != ".ulg") continue;
    // Logs are numbered from 1 again if all are deleted.
    const auto flight = std::find_if(flights.rbegin(), flights.rend(),
                                     [wanted = number](const PastFlight& f) { return f.log_number == wanted; });
    struct stat facts {};
    if (flight != flights.rend()) {
      flight->log = path;
    } else if (::stat(path.c_str(), &facts) == 0) {
      older.push_back({.date = format_date(facts.st_mtime), .log_number = number, .log = path});
    }
  }
  flights.insert(flights.begin(), older.begin(), older.end());
  return flights;
}

std::string describe(const PastFlight& flight) {
  const bool has_ended = flight.ending != Reason::none;
  return fmt::format("{:>4}  {}  {:>6}  {:<16} {:<18}{}{}", flight.number > 0 ? std::to_string(flight.number) : "",
                     printable(flight.date), flight.duration_s > 0.0 ? fmt::format("{:.0f} s", flight.duration_s) : "",
                     printable(short_route_name(flight)), has_ended ? name_of(flight.ending) : "no ending noted",
                     flight.round != 0 ? fmt::format(" round {}", flight.round) : "",
                     flight.log.empty() ? "" : " " + flight.log.filename().string());
}

nlohmann::ordered_json json_of(const PastFlight& flight) {
  nlohmann::ordered_json json{{"date", flight.date}, {"route", short_route_name(flight)}};
  if (flight.number > 0) json["flight"] = flight.number;
  if (flight.ending != Reason::none)
    json.update(
        {{"ending", name_of(flight.ending)}, {"message", explain(flight.ending)}, {"duration_s", flight.duration_s}});
  if (flight.round != 0) json["round"] = flight.round;
  if (!flight.log.empty()) json["log"] = flight.log;
  return json;
}

FlightHistory::FlightHistory(const std::filesystem::path& state_dir) : file_(state_dir / kHistoryName) {
  file_.reserve();
  const std::vector<PastFlight> flights = read_history(state_dir);
  if (flights.empty()) return;
  number_ = flights.back().number;
  last_ending_ = flights.back().ending;
  if (last_ending_ == Reason::none) end(last_ending_ = Reason::cut_off, 0.0);
}

void FlightHistory::begin(const std::string& route, long log_number) {
  file_.append({{"version", kHistoryVersion},
                {"flight", ++number_},
                {"date", format_date()},
                {"route", route},
                {"log", log_number}});
}

void FlightHistory::join(int round) { file_.append({{"flight", number_}, {"round", round}}); }

void FlightHistory::end(Reason reason, double duration_s) {
  file_.append(
      {{"flight", number_}, {"ending", name_of(reason)}, {"duration_s", std::round(10.0 * duration_s) / 10.0}});
}

}  // namespace tellonav
