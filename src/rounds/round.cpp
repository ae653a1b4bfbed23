#include "rounds/round.h"

#include <fmt/core.h>

#include <charconv>
#include <fstream>

#include "config/json_values.h"
#include "config/text_file.h"
#include "rounds/journal_lines.h"
#include "rounds/line_file.h"

namespace tellonav {
namespace {

constexpr std::string_view kRoundPrefix = "round-";

StoredView view_from(const nlohmann::json& line) {
  const auto [fx, fy, cx, cy, skew] = line.at("lens").get<std::array<double, 5>>();
  const auto [width, height] = line.at("size").get<std::array<int, 2>>();
  return {std::filesystem::path(line.at("file").get<std::string>()).filename(),
          pose_from(line.at("pose")),
          {width, height, fx, fy, cx, cy, skew, line.value("fisheye", false) ? LensModel::fisheye : LensModel::pinhole,
           line.at("distortion")}};
}

StopRecord stop_from(const nlohmann::json& line) {
  return {line.at("stop"),
          line.value("waypoint", 0),
          {line.value("photo", ""), line.value("scan", false)},
          line.value("result", "not_reached"),
          reason_named(line.value("reason", "")),
          line.value("attempts", 0)};
}

class JournalReader {
 public:
  explicit JournalReader(Round& round) : round_(&round) {}

  void read(const nlohmann::json& line) {
    Round& round = *round_;
    const std::string kind = line.at("kind");
    if (kind == "round") {
      if (line.at("version") > kRoundVersion)
        throw InputError(round.folder.string() + ": this round is of a newer version. Upgrade tellonav.");
      round.date = line.at("date");
      round.scene = line.at("scene");
    } else if (kind == "flight") {
      ++round.flights;
      round.ending = Reason::none;
    } else if (kind == "ending") {
      round.ending = reason_named(line.at("reason").get<std::string>());
    } else if (kind == "route") {
      read_route(line);
    } else if (kind == "stop") {
      read_stop(stop_from(line));
    } else if (kind == "photo") {
      read_photo({view_from(line), line.at("name"), line.at("date"), line.at("stop")});
    } else if (kind == "frame") {
      round.frames.push_back({view_from(line)});
      frame_of_file_[round.frames.back().view.file] = round.frames.size() - 1;
    } else if (kind == "codes") {
      read_decoded(line);
    }
  }

 private:
  void read_route(const nlohmann::json& line) {
    Round& round = *round_;
    round.route_name = line.at("name");
    round.route_text = line.at("text");
    round.home = Axes(line.at("home").get<std::array<double, 4>>().data());
    for (StopRecord& stop : std::exchange(round.stops, {})) round.other_stops.push_back(std::move(stop));
    for (const nlohmann::json& stop : line.at("stops")) round.stops.push_back(stop_from(stop));
    first_photo_ = round.photos.size();
  }

  void read_stop(StopRecord record) {
    for (StopRecord& stop : round_->stops) {
      if (stop.stop != record.stop) continue;
      record.waypoint = stop.waypoint;
      stop = std::move(record);
      return;
    }
    round_->other_stops.push_back(std::move(record));
  }

  void read_photo(StoredPhoto photo) {
    std::vector<StoredPhoto>& photos = round_->photos;
    if (photos.size() > first_photo_ && photo.stop != round_events::kLiveStop && photos.back().stop == photo.stop)
      photos.pop_back();
    photos.push_back(std::move(photo));
  }

  void read_decoded(const nlohmann::json& line) {
    if (const auto frame = frame_of_file_.find(line.at("file")); frame != frame_of_file_.end())
      round_->frames[frame->second].codes = codes_from(line.at("codes"));
  }

  Round* round_;
  std::size_t first_photo_ = 0;  // Of the latest route.
  std::map<std::string, std::size_t> frame_of_file_;
};

}  // namespace

std::optional<Resumption> Round::resumption() const {
  const auto stop = std::find_if(stops.begin(), stops.end(), [](const StopRecord& s) { return !s.is_finished(); });
  return stop != stops.end() ? std::optional(Resumption{number, stop->stop, home}) : std::nullopt;
}

std::filesystem::path round_folder(const std::filesystem::path& state_dir, int number) {
  return state_dir / "rounds" / fmt::format("{}{:06}", kRoundPrefix, number);
}

std::vector<int> rounds_in(const std::filesystem::path& state_dir) {
  std::vector<int> numbers;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(state_dir / "rounds", error), end; !error && entry != end;
       entry.increment(error)) {
    const std::string name = entry->path().filename();
    int number = 0;
    if (name.starts_with(kRoundPrefix)) std::from_chars(&name[kRoundPrefix.size()], name.data() + name.size(), number);
    if (number > 0 && number < 1000000000 && round_folder(state_dir, number).filename() == name)
      numbers.push_back(number);
  }
  std::sort(numbers.begin(), numbers.end());
  return numbers;
}

Round read_round(const std::filesystem::path& state_dir, int number) {
  Round round{.number = number, .folder = round_folder(state_dir, number)};
  if (std::error_code error; !std::filesystem::is_directory(round.folder, error))
    throw InputError(
        fmt::format("{}: there is no such round. `tellonav results --list` lists them.", round.folder.string()));
  JournalReader reader(round);
  round.damaged_lines =
      for_each_line(round.folder / kJournalName, [&](const nlohmann::json& line) { reader.read(line); });
  return round;
}

std::optional<Round> latest_route_round(const std::filesystem::path& state_dir) {
  for (std::vector<int> numbers = rounds_in(state_dir); !numbers.empty(); numbers.pop_back()) {
    if (Round round = read_round(state_dir, numbers.back()); !round.stops.empty()) return round;
  }
  return std::nullopt;
}

std::optional<Raster> read_picture(const Round& round, const StoredView& view, bool wants_colour) {
  try {
    auto raster = codec().from_jpeg(read_file(round.folder / view.file, kMaxPictureBytes), wants_colour);
    if (raster && (raster->width != view.lens.width || raster->height != view.lens.height)) raster.reset();
    return raster;
  } catch (const InputError&) {
    return std::nullopt;
  }
}

}  // namespace tellonav
