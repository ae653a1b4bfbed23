#include "flight_log/recording.h"

#include <fmt/core.h>

#include "flight_log/log_checks.h"
#include "flight_log/ulog_encoder.h"

namespace tellonav {
namespace {

enum WalkRecord : std::uint16_t {
  kWalkRecord,
  kDetectionRecord,
  kStateRecord,
  kFeaturesRecord,
  kPatchesRecord,
  kCheckpointRecord
};

static_assert(sizeof(KeypointPatch) == records::PatchesIn::kBytesEach);

constexpr double kCheckpointEveryS = 0.25;
constexpr int kMaxSidePx = 8192;
constexpr std::size_t kMaxFeaturesInAView = 5000;

/// Null for a time that is out of order, which the first fix of a flight can be.
Recording::View* view_at(std::vector<Recording::View>& views, double time_s) {
  if (views.empty() || time_s > views.back().time_s) views.push_back({time_s});
  return views.back().time_s == time_s ? &views.back() : nullptr;
}

/// The first record with a size sets the recording's.
template <typename Record>
bool has_size_of(const Record& record, Recording& recording) {
  const Size size{record.width, record.height};
  SanityCheck::require(std::min(size.width, size.height) > 0 && std::max(size.width, size.height) <= kMaxSidePx);
  if (recording.size == Size()) recording.size = size;
  return size == recording.size;
}

/// Null also for a frame of another size than the first.
template <typename Record>
Recording::View* view_of(const Record& record, Recording& recording) {
  return has_size_of(record, recording) ? view_at(recording.views, record.exposed_at_s) : nullptr;
}

void check_keypoint(const Pixel& pixel, float scale, Size size) {
  SanityCheck::require(pixel.minCoeff() >= 0.0F && pixel.x() < static_cast<float>(size.width) &&
                       pixel.y() < static_cast<float>(size.height) && scale > 0.1F && scale < 100.0F);
}

template <typename Packed>
void unpack(const Packed& packed, Size size, std::vector<Feature>& features) {
  const auto count = static_cast<std::size_t>(packed.count);
  SanityCheck::require(count <= Packed::kCapacity && features.size() < kMaxFeaturesInAView);
  for (std::size_t i = 0; i < count; ++i) {
    const Feature& feature = features.emplace_back(packed[i]);
    check_keypoint(feature.pixel, feature.scale, size);
  }
  if (count < Packed::kCapacity) features.shrink_to_fit();
}

void read_features(const records::FeaturesIn& record, Recording& recording) {
  Recording::View* view = view_of(record, recording);
  if (view == nullptr) return;
  view->has_features = true;
  view->is_occasional = record.occasional;
  unpack(record.features, recording.size, record.mirrored ? view->mirrored : view->features);
}

void read_patches(const records::PatchesIn& record, Recording& recording) {
  if (recording.views.empty() || recording.views.back().time_s != record.exposed_at_s) return;
  Recording::View& view = recording.views.back();
  const std::size_t first = view.patches.size();
  const std::size_t count = view.features.size() - first;
  // If an earlier record was lost, it is unknown which features these belong to.
  if (count == 0 || count > records::FeaturesIn::Packed::kCapacity) return;
  view.patches.resize(view.features.size());
  std::memcpy(&view.patches[first], record.pixels.data(), count * sizeof(KeypointPatch));
  if (count < records::FeaturesIn::Packed::kCapacity) view.patches.shrink_to_fit();
}

/// `views` has the index of each frame's view. A keyframe from before the start of the log has none.
void read_keyframe(const records::KeyframeIn& record, const std::map<std::int64_t, std::size_t>& views,
                   Recording& recording) {
  const auto index = views.find(record.frame);
  if (!has_size_of(record, recording) || index == views.end()) return;
  Recording::View& view = recording.views[index->second];
  view.has_features = true;
  unpack(record.features, recording.size, view.features);
}

void read_searches(const records::SearchesIn& record, Recording& recording) {
  Recording::View* view = view_at(recording.views, record.exposed_at_s);
  for (std::size_t i = 0; i < record.points.size() && view != nullptr; ++i)
    view->searches.push_back({record.points[i], record.found[i] != 0});
}

void read_landmarks(const records::LandmarksIn& record, Recording& recording) {
  Recording::View* view = view_of(record, recording);
  SanityCheck::require(record.count <= record.items.cols());
  for (int i = 0; i < record.count && view != nullptr; ++i) {
    const auto item = record.items.col(i);
    check_keypoint(item.segment<2>(3), item[5], recording.size);
    view->landmarks.push_back({item.head<3>(), item.segment<2>(3), item[5]});
  }
}

/// How far a walk's checksums have been right.
struct CheckedPart {
  std::uint64_t bytes = 0;
  std::size_t views = 0;
  std::size_t states = 0;
  bool is_whole = false;
  bool has_failed = false;
};

void read_records(UlogReader& reader, Recording& recording, CheckedPart& checked) {
  std::map<std::int64_t, std::size_t> views_by_frame;
  while (reader.next()) {
    recording.log_version = checked_version(reader);
    if (const auto checkpoint = reader.as<records::Checkpoint>()) {
      checked.has_failed = std::cmp_not_equal(checkpoint->crc32, reader.checksum());
      if (checked.has_failed) return;
      checked = {reader.offset(), recording.views.size(), recording.states.size(), checkpoint->is_last};
    } else if (const auto seen = read_checked<records::DetectionIn>(reader)) {
      const Detection detection = seen->detection();
      Recording::View* view = view_of(*seen, recording);
      SanityCheck::require(detection.id >= 0 && is_inside(detection.corners, seen->width, seen->height, -kMaxSidePx));
      if (view != nullptr && is_convex(detection.corners)) view->detections.push_back(detection);
    } else if (const auto features = read_checked<records::FeaturesIn>(reader)) {
      read_features(*features, recording);
    } else if (const auto patches = read_checked<records::PatchesIn>(reader)) {
      read_patches(*patches, recording);
    } else if (const auto landmarks = read_checked<records::LandmarksIn>(reader)) {
      read_landmarks(*landmarks, recording);
    } else if (const auto keyframe = read_checked<records::KeyframeIn>(reader)) {
      read_keyframe(*keyframe, views_by_frame, recording);
    } else if (const auto searches = read_checked<records::SearchesIn>(reader)) {
      read_searches(*searches, recording);
    } else if (const auto fix = read_checked<records::FixIn>(reader); fix && fix->value.status == FixStatus::ok) {
      if (Recording::View* view = view_at(recording.views, fix->value.exposed_at_s)) {
        view->world_T_camera = fix->value.world_T_camera;
        views_by_frame[fix->value.frame] = recording.views.size() - 1;
      }
    } else if (const auto state = read_checked<records::StateIn>(reader)) {
      if (recording.states.empty() || state->time_s > recording.states.back().time_s)
        recording.states.push_back(*state);
    } else if (const auto walk = read_checked<records::Walk>(reader)) {
      recording.is_walk = true;
      recording.marker_size_m = walk->marker_size_m;
      if (walk->sensor_width > 0) recording.sensor_mode = {walk->sensor_width, walk->sensor_height};
    }
  }
}

void keep_checked_part(const CheckedPart& checked, bool is_damaged, Recording& recording) {
  constexpr const char* kRemedy = "If this is a copy, copy it again.";
  if (checked.bytes == 0)
    throw LogError(fmt::format("the walk's file ends early or is damaged, right at its start. {}", kRemedy));
  recording.views.resize(checked.views);
  recording.states.resize(checked.states);
  recording.file_is_broken = true;
  recording.cut_short = fmt::format("its file {} after byte {}, at {:.0f} s of the walk. {}",
                                    is_damaged ? "is damaged" : "ends early or is damaged", checked.bytes,
                                    recording.views.empty() ? 0.0 : recording.views.back().time_s, kRemedy);
}

}  // namespace

Recording read_recording(LogBytes log) {
  constexpr int kFirstVersionWithChecksums = 7;
  UlogReader reader(std::move(log));
  Recording recording;
  CheckedPart checked;
  try {
    read_records(reader, recording, checked);
  } catch (const LogError&) {
    if (checked.bytes == 0) throw;
    checked.has_failed = true;
  }
  recording.configuration = reader.info("configuration");
  recording.configuration_path = reader.info("configuration_path");
  recording.recorded_on = reader.info("recorded_on");
  recording.dictionary = reader.info("dictionary");
  if (recording.is_walk && recording.dictionary.empty()) recording.dictionary = kWalkDictionary;
  recording.cut_short = reader.info("cut_short");
  const bool has_checksums =
      checked.bytes > 0 || (recording.is_walk && recording.log_version >= kFirstVersionWithChecksums);
  if (recording.log_version == 0)
    throw LogError(fmt::format("the file ends early or is damaged, by byte {}: it has no records. Copy it again.",
                               reader.offset()));
  // Damage can mark an early checkpoint as the last. Only the next one's checksum shows that.
  if (checked.has_failed || (has_checksums && !checked.is_whole))
    keep_checked_part(checked, checked.has_failed, recording);
  if (!has_checksums && recording.is_walk && reader.is_torn())
    keep_checked_part({reader.offset(), recording.views.size(), recording.states.size()}, false, recording);
  return recording;
}

WalkLog::WalkLog(std::string_view configuration, double marker_size_m, std::optional<Size> sensor_mode) {
  UlogEncoder encoder(pending_);
  encoder.header(0.0);
  encoder.info("sys_name", "tellonav");
  encoder.info("ver_sw", TELLONAV_VERSION);
  encoder.info("log_version", std::to_string(records::kLogVersion));
  encoder.info("configuration", configuration.substr(0, kMaxInfoBytes));
  encoder.define<records::Walk>();
  encoder.define<records::DetectionIn>();
  encoder.define<records::StateIn>();
  encoder.define<records::FeaturesIn>();
  encoder.define<records::PatchesIn>();
  encoder.define<records::Checkpoint>();
  encoder.subscribe(kWalkRecord, records::Walk::kName);
  encoder.subscribe(kDetectionRecord, records::DetectionIn::kName);
  encoder.subscribe(kStateRecord, records::StateIn::kName);
  encoder.subscribe(kFeaturesRecord, records::FeaturesIn::kName);
  encoder.subscribe(kPatchesRecord, records::PatchesIn::kName);
  encoder.subscribe(kCheckpointRecord, records::Checkpoint::kName);
  records::Walk walk{marker_size_m, sensor_mode.value_or(Size()).width, sensor_mode.value_or(Size()).height};
  encoder.data(kWalkRecord, 0.0, walk);
  add_checkpoint(false);
}

void WalkLog::add_checkpoint(bool is_last) {
  checksum_ = crc32_of(std::string_view(pending_).substr(checked_bytes_), checksum_);
  checked_bytes_ = pending_.size();
  records::Checkpoint checkpoint{checksum_, is_last};
  UlogEncoder(pending_).data(kCheckpointRecord, time_s_, checkpoint);
}

std::string WalkLog::take(bool is_last) {
  if (is_last) add_checkpoint(true);
  checksum_ = crc32_of(std::string_view(pending_).substr(std::exchange(checked_bytes_, 0)), checksum_);
  return std::exchange(pending_, {});
}

void WalkLog::note(std::string_view name, std::string_view text) { UlogEncoder(pending_).info(name, text); }

void WalkLog::add(Size size, const Recording::View& view) {
  for (const Detection& detection : view.detections) {
    auto record = records::DetectionIn::of(view.time_s, size.width, size.height, detection);
    UlogEncoder(pending_).data(kDetectionRecord, view.time_s, record);
  }
  const auto add_features = [&](const std::vector<Feature>& features, bool mirrored) {
    using Packed = records::FeaturesIn::Packed;
    for (std::size_t first = 0; first <= features.size(); first += Packed::kCapacity) {
      const auto part = std::span(features).subspan(first, std::min(features.size() - first, Packed::kCapacity));
      records::FeaturesIn record{view.time_s, size.width, size.height, mirrored, Packed::of(part), view.is_occasional};
      UlogEncoder(pending_).data(kFeaturesRecord, view.time_s, record);
      if (mirrored || part.empty() || view.patches.size() != features.size()) continue;
      records::PatchesIn patches{view.time_s};
      std::memcpy(patches.pixels.data(), &view.patches[first], part.size() * sizeof(KeypointPatch));
      UlogEncoder(pending_).data(kPatchesRecord, view.time_s, patches);
    }
  };
  if (view.has_features) add_features(view.features, false);
  if (!view.mirrored.empty()) add_features(view.mirrored, true);
  if (view.time_s < time_s_ + kCheckpointEveryS) return;
  time_s_ = view.time_s;
  add_checkpoint(false);
}

void WalkLog::add(double time_s, const DroneState& state) {
  records::StateIn record{time_s, state};
  UlogEncoder(pending_).data(kStateRecord, time_s, record);
}

}  // namespace tellonav
