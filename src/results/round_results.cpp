#include "results/round_results.h"

#include <fmt/core.h>

#include <set>

#include "results/photo_changes.h"
#include "rounds/code_reader.h"
#include "rounds/flight_history.h"

namespace tellonav {
namespace {

constexpr int kResultJpegQuality = 88;
// Guesses. Photos that are further apart than this do not show the same thing.
constexpr double kSameStopM = 0.4;
constexpr double kSameStopRad = 0.3;

int round_of_latest_flight(const std::filesystem::path& state_dir, std::vector<std::string>& warnings) {
  const std::vector<PastFlight> flights = read_flights(state_dir);
  const std::vector<int> rounds = rounds_in(state_dir);
  if (flights.empty() && rounds.empty())
    throw InputError(state_dir.string() + ": there are no flights here yet. Fly a route that has a photo or a scan.");
  if (flights.empty() || flights.back().round != 0) return flights.empty() ? rounds.back() : flights.back().round;
  warnings.push_back("The latest flight took no photos and made no scans." +
                     (rounds.empty() ? "" : fmt::format(" For the latest that did, add --round {}.", rounds.back())));
  return 0;
}

std::optional<Round> round_before(const std::filesystem::path& state_dir, const Round& round) {
  const auto stem = [](const Round& each) { return std::filesystem::path(each.route_name).stem(); };
  for (std::vector<int> numbers = rounds_in(state_dir); !numbers.empty(); numbers.pop_back()) {
    if (numbers.back() >= round.number) continue;
    Round earlier = read_round(state_dir, numbers.back());
    if (stem(earlier) == stem(round) && (!earlier.photos.empty() || !earlier.frames.empty())) return earlier;
  }
  return std::nullopt;
}

/// The daemon decodes a round's frames after the landing, and may not have finished.
ScannedRound scan_of(Round& round, const SurfaceFinder& surface, std::vector<std::string>& warnings) {
  int lost = 0;
  for (ScanFrame& frame : round.frames) {
    if (frame.codes) continue;
    if (const auto picture = read_picture(round, frame.view, false)) frame.codes = read_codes(picture->grey());
    lost += static_cast<int>(!frame.codes);
  }
  if (lost + round.damaged_lines > 0) {
    warnings.push_back(fmt::format(
        "Round {} has {} frames that cannot be read and {} damaged lines in its journal. They are left out.",
        round.number, lost, round.damaged_lines));
  }
  return {locate_labels(round.frames, surface), round.frames};
}

/// One that every file system takes, and that no shell or browser reads as anything else.
std::string file_name_for(std::string_view name, std::set<std::string>& taken) {
  std::string stem;
  for (const unsigned char c : name)
    stem += std::isalnum(c) != 0 || (c == '-' && !stem.empty()) ? static_cast<char>(c) : '_';
  std::string file = stem + ".jpg";
  for (int number = 2; !taken.insert(lower_case(file)).second; ++number) file = fmt::format("{}-{}.jpg", stem, number);
  return file;
}

/// Of the photos of that name and view, the one from the same stop, or else the nearest.
const StoredPhoto* same_photo_in(const Round& earlier, const StoredPhoto& photo) {
  const StoredPhoto* best = nullptr;
  double least = 0.0;
  for (const StoredPhoto& other : earlier.photos) {
    const Pose step = other.view.world_T_camera.inverse() * photo.view.world_T_camera;
    const double distance_m = step.translation().norm();
    if (other.name != photo.name || distance_m > kSameStopM || Eigen::AngleAxisd(step.linear()).angle() > kSameStopRad)
      continue;
    if (const double cost = distance_m + (other.stop == photo.stop ? 0.0 : kSameStopM);
        best == nullptr || cost < least) {
      best = &other;
      least = cost;
    }
  }
  return best;
}

void gather_photos(RoundResults& results, const FileSink& put) {
  std::set<std::string> taken;
  for (const StoredPhoto& photo : results.round.photos) {
    const auto picture = read_picture(results.round, photo.view, true);
    if (!picture) {
      results.warnings.push_back(
          fmt::format("The photo {} is gone or damaged, and is left out.", in_quotes(photo.name)));
      continue;
    }
    PhotoResult& result = results.photos.emplace_back(PhotoResult{photo, file_name_for(photo.name, taken)});
    const StoredPhoto* before = results.previous ? same_photo_in(*results.previous, photo) : nullptr;
    const auto earlier = before != nullptr ? read_picture(*results.previous, before->view, true) : std::nullopt;
    if (!earlier) continue;
    PhotoChange change = compare_photos(*picture, photo.view, *earlier, before->view);
    result.before = *before;
    result.regions = std::move(change.regions);
    put(result.before_file = "previous/" + result.file, codec().to_jpeg(change.aligned, kResultJpegQuality));
  }
}

/// The label and what is round it. Empty if its frame is gone.
std::string picture_of(const Label& label, const Round& round) {
  const auto frame = read_picture(round, round.frames[label.frame].view, false);
  if (!frame) return {};
  Eigen::AlignedBox2f box;
  for (const auto& [x, y] : label.code.corners) box.extend(Eigen::Vector2f(x, y));
  const float reach = std::max(box.sizes().maxCoeff(), 16.0F);
  const auto within = [&](float sign) -> Eigen::Vector2i {
    return (box.center().array() + sign * reach)
        .max(0.0F)
        .min(Eigen::Array2i(frame->width, frame->height).cast<float>())
        .cast<int>();
  };
  const Eigen::Vector2i low = within(-1.0F);
  const Eigen::Vector2i size = within(1.0F) - low;
  Raster part{size.x(), size.y()};
  for (int y = 0; y < size.y(); ++y) {
    const std::uint8_t* row = frame->grey().row(low.y() + y) + low.x();
    part.pixels.insert(part.pixels.end(), row, row + size.x());
  }
  return codec().to_jpeg(part, kResultJpegQuality);
}

}  // namespace

RoundResults gather_results(const ResultsQuery& query, const FileSink& put) {
  const std::vector<ExpectedLabel> expected =
      query.expected ? parse_expected_labels(*query.expected) : std::vector<ExpectedLabel>();
  RoundResults results;
  if (const int number = query.round != 0 ? query.round : round_of_latest_flight(query.state_dir, results.warnings)) {
    results.round = read_round(query.state_dir, number);
    results.previous =
        query.compare != 0 ? read_round(query.state_dir, query.compare) : round_before(query.state_dir, results.round);
  }
  const ScannedRound now = scan_of(results.round, query.surface, results.warnings);
  results.labels = compare_labels(
      now, results.previous ? scan_of(*results.previous, query.surface, results.warnings) : ScannedRound());
  if (query.expected) results.stock = check_stock(expected, results.labels, results.round.frames);
  gather_photos(results, put);
  for (const LabelChange& change : results.labels) {
    const std::string jpeg = picture_of(change.label(), change.now ? results.round : *results.previous);
    results.label_files.push_back(jpeg.empty() ? "" : fmt::format("labels/{}.jpg", results.label_files.size() + 1));
    if (!jpeg.empty()) put(results.label_files.back(), jpeg);
  }
  return results;
}

}  // namespace tellonav
