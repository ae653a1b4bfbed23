#include "results/results_text.h"

#include <fmt/core.h>

#include "config/csv.h"
#include "config/json_values.h"

namespace tellonav {
namespace {

std::string counted(std::size_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::vector<StopRecord> all_stops(const Round& round) {
  std::vector<StopRecord> stops = round.stops;
  stops.insert(stops.end(), round.other_stops.begin(), round.other_stops.end());
  return stops;
}

Json summary_json(const RoundResults& results) {
  const Round& round = results.round;
  Json json{{"version", 1},
            {"round", round.number},
            {"date", round.date},
            {"route", round.route_name},
            {"flights", round.flights},
            {"ending", name_of(round.ending)},
            {"stops", Json::array()},
            {"changes", Json::array()},
            {"warnings", results.warnings}};
  if (results.previous) json["compared_with"] = results.previous->number;
  for (const StopRecord& stop : all_stops(round)) {
    json["stops"].push_back({{"waypoint", stop.waypoint},
                             {"photo", stop.actions.photo},
                             {"scan", stop.actions.scan},
                             {"result", stop.result},
                             {"reason", name_of(stop.reason)},
                             {"attempts", stop.attempts}});
  }
  for (const LabelChange& change : results.labels) {
    if (!results.previous || change.kind == LabelChange::Kind::unchanged) continue;
    Json& entry = json["changes"].emplace_back(Json{{"text", change.label().text}, {"change", name_of(change.kind)}});
    if (change.now) entry["position"] = position_json(change.now->position);
    if (change.before) entry["previous_position"] = position_json(change.before->position);
  }
  for (const StockLine& line : results.stock.value_or(std::vector<StockLine>())) {
    Json& entry = json["expected"].emplace_back(Json{{"text", line.text}, {"result", name_of(line.kind)}});
    if (line.found_at) entry["position"] = position_json(*line.found_at);
  }
  return json;
}

}  // namespace

std::string place_text(const Eigen::Vector3d& position) {
  const Eigen::Vector3d p = (100.0 * position).array().round() / 100.0 + 0.0;
  return fmt::format("{:.2f}, {:.2f}, {:.2f}", p.x(), p.y(), p.z());
}

void write_tables(const RoundResults& results, const FileSink& put) {
  std::string lines;
  for (const PhotoResult& result : results.photos) {
    const Pose& pose = result.photo.view.world_T_camera;
    Json line{{"kind", "photo"},
              {"name", result.photo.name},
              {"file", result.file},
              {"position", position_json(pose.translation())},
              {"quaternion_xyzw", to_json(quaternion_of(pose).coeffs())},
              {"date", result.photo.date}};
    if (result.before) line.update({{"previous_file", result.before_file}, {"changed_regions", Json::array()}});
    for (const Eigen::AlignedBox2d& box : result.regions)
      line["changed_regions"].push_back({box.min().x(), box.min().y(), box.max().x(), box.max().y()});
    lines += to_line(line);
  }
  // Without the byte-order mark, Excel does not read it as UTF-8.
  std::string table = "\xEF\xBB\xBFtext,x,y,z,format,sigma_m,change\r\n";
  for (const LabelChange& change : results.labels) {
    if (!change.now) continue;
    const Label& label = *change.now;
    Json line{{"kind", "code"},
              {"text", label.text},
              {"position", position_json(label.position)},
              {"format", label.format},
              {"position_sigma_m", std::ceil(1000.0 * label.sigma_m) / 1000.0},
              {"observations", label.observations}};
    if (results.previous) line["change"] = name_of(change.kind);
    lines += to_line(line);
    table += fmt::format("{},{:.3f},{:.3f},{:.3f},{},{:.3f},{}\r\n", csv_cell(label.text), label.position.x(),
                         label.position.y(), label.position.z(), csv_cell(label.format), label.sigma_m,
                         results.previous ? name_of(change.kind) : "");
  }
  put("results.jsonl", lines);
  put("codes.csv", table);
  put("summary.json", to_line(summary_json(results)));
}

std::string headline_of(const RoundResults& results) {
  using enum LabelChange::Kind;
  const auto read = std::count_if(results.labels.begin(), results.labels.end(),
                                  [](const LabelChange& c) { return c.now.has_value(); });
  std::string text = fmt::format("{} and {}.", counted(results.photos.size(), "photo"), counted(read, "label"));
  if (!results.previous) return text;
  std::string changes;
  for (const LabelChange::Kind kind : {added, moved, missing, first_seen, not_seen}) {
    const auto count = std::count_if(results.labels.begin(), results.labels.end(),
                                     [&](const LabelChange& c) { return c.kind == kind; });
    if (count > 0) changes += fmt::format(", {} {}", counted(count, "label"), name_of(kind));
  }
  if (const auto count =
          std::count_if(results.photos.begin(), results.photos.end(), [](const auto& p) { return !p.regions.empty(); }))
    changes += fmt::format(", {} changed", counted(count, "photo"));
  return fmt::format("{} Since round {}: {}.", text, results.previous->number,
                     changes.empty() ? "no change found" : changes.substr(2));
}

std::string describe(const StopRecord& stop) {
  const bool has_photo = !stop.actions.photo.empty();
  return fmt::format("{}{}{}{}", has_photo ? "photo " + in_quotes(stop.actions.photo) : "",
                     has_photo && stop.actions.scan ? " and " : "", stop.actions.scan ? "scan" : "",
                     stop.waypoint > 0 ? fmt::format(" at waypoint {}", stop.waypoint) : "");
}

std::string describe(const RoundResults& results) {
  std::string text =
      (results.round.number != 0 ? fmt::format("Round {}: ", results.round.number) : "") + headline_of(results) + "\n";
  for (const StopRecord& stop : all_stops(results.round)) {
    if (stop.result != "done")
      text += fmt::format("  {:<11} {}. {}\n", printable(stop.result), describe(stop), explain(stop.reason));
  }
  if (results.round.resumption())
    text += "  The round is not finished. `tellonav start --resume` finishes the latest one.\n";
  for (const LabelChange& change : results.labels) {
    if (results.previous && change.kind != LabelChange::Kind::unchanged)
      text += fmt::format("  {:<11} {} at {}\n", name_of(change.kind), in_quotes(change.label().text),
                          place_text(change.label().position));
  }
  if (!results.stock) return text;
  const auto is_found = [](const StockLine& line) { return line.kind == StockLine::Kind::found; };
  text += fmt::format("Of the expected labels, {} found in place.\n",
                      std::count_if(results.stock->begin(), results.stock->end(), is_found));
  for (const StockLine& line : *results.stock) {
    if (!is_found(line)) text += fmt::format("  {:<11} {}\n", name_of(line.kind), in_quotes(line.text));
  }
  return text;
}

bool has_all_expected(const RoundResults& results) {
  return !results.stock || std::all_of(results.stock->begin(), results.stock->end(), [](const StockLine& line) {
    return line.kind == StockLine::Kind::found || line.kind == StockLine::Kind::unexpected;
  });
}

std::string describe_rounds(const std::filesystem::path& state_dir) {
  std::string text;
  for (const int number : rounds_in(state_dir)) {
    const Round round = read_round(state_dir, number);
    const std::vector<StopRecord> stops = all_stops(round);
    text += fmt::format(
        "{:>4}  {}  {:<16} {} of {} done, in {}\n", number, printable(round.date),
        round.stops.empty() ? "live flight" : printable(std::filesystem::path(round.route_name).stem().string()),
        std::count_if(stops.begin(), stops.end(), [](const StopRecord& stop) { return stop.result == "done"; }),
        counted(stops.size(), "stop"), counted(round.flights, "flight"));
  }
  return text.empty() ? fmt::format("There are no rounds in {} yet.\n", state_dir.string()) : text;
}

}  // namespace tellonav
