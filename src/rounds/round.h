// What one round brought back, as its folder under state_dir holds it. docs/rounds.md gives the format.
#pragma once

#include <filesystem>
#include <map>

#include "geometry/calibration.h"
#include "geometry/pose.h"
#include "mission/action_sink.h"
#include "rounds/codec.h"

namespace tellonav {

inline constexpr int kRoundVersion = 1;
inline constexpr std::size_t kMaxPictureBytes = 32U << 20U;
inline constexpr const char* kJournalName = "journal.jsonl";

/// A stored picture, and where it was taken.
struct StoredView {
  std::string file;  ///< In the round's folder.
  Pose world_T_camera = Pose::Identity();
  Calibration lens;  ///< At the picture's size.
};

struct StoredPhoto {
  StoredView view;
  std::string name;
  std::string date;
  int stop = round_events::kLiveStop;
};

struct ScanFrame {
  StoredView view;
  std::optional<std::vector<Code>> codes;  ///< Nothing until it has been decoded.
};

struct StopRecord {
  int stop = round_events::kLiveStop;
  int waypoint = 0;  ///< From 1, or zero for a live task.
  Actions actions;
  std::string result;  ///< done, skipped, went_home or interrupted; or else not_reached.
  Reason reason = Reason::none;
  int attempts = 0;

  bool is_finished() const { return result == "done" || result == "skipped"; }
};

struct Round {
  int number = 0;
  std::filesystem::path folder;
  std::string date;
  std::string scene;  ///< [route, map], as in telemetry/scene.h.
  int flights = 0;
  Reason ending = Reason::none;  ///< Of its last flight, if that was noted.
  int damaged_lines = 0;

  /// Of the latest route that it flew, if any.
  std::string route_name;
  std::string route_text;
  Axes home = Axes::Zero();
  std::vector<StopRecord> stops;  ///< Every stop of that route, in order.

  std::vector<StopRecord> other_stops;  ///< Of live tasks, and of any earlier routes.
  std::vector<StoredPhoto> photos;      ///< Of a stop that was done twice, only the later.
  std::vector<ScanFrame> frames;

  /// Nothing if every stop is finished.
  std::optional<Resumption> resumption() const;
};

std::filesystem::path round_folder(const std::filesystem::path& state_dir, int number);
/// Their numbers, in order.
std::vector<int> rounds_in(const std::filesystem::path& state_dir);
/// Throws InputError.
Round read_round(const std::filesystem::path& state_dir, int number);
/// The latest that flew a route. Throws InputError.
std::optional<Round> latest_route_round(const std::filesystem::path& state_dir);

/// Nothing if its file is gone or damaged.
std::optional<Raster> read_picture(const Round& round, const StoredView& view, bool wants_colour);

}  // namespace tellonav
