// The result of localising one frame.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <variant>

#include "geometry/lens.h"
#include "geometry/pose.h"
#include "landmarks/features/feature.h"
#include "landmarks/quad.h"

namespace tellonav {

using Matrix6d = Eigen::Matrix<double, 6, 6>;

enum class FixStatus {
  ok,
  weak,  ///< There is a pose, but it is not reliable enough to fly by.
  lost,
};

/// Why a fix is weak or lost.
enum class FixProblem {
  none,
  wrong_calibration,
  no_markers,
  no_mapped_markers,
  no_solution,
  disagreement,
  ambiguous,
  uncertain,
  unknown_view,
  few_features,
  damaged_frame,
  reversible,
  ambiguous_calibration,
};

/// The largest position_sigma_m() of an ok fix. A guess: well under the half metre to keep between fence and walls.
inline constexpr double kMaxOkSigmaM = 0.2;

/// What the residuals so far show to be wrong.
struct Suspects {
  bool lens = false;
  bool map = false;
  bool light = false;  ///< This frame is too dark.
};

/// The first few markers of a frame.
struct Outlines {
  void add(const Detection& detection) {
    if (count < std::ssize(items)) items[count++] = detection;
  }
  std::span<const Detection> all() const { return std::span(items).first(count); }

  std::array<Detection, 24> items{};
  int count = 0;
};

/// A point of a feature map, and the pixel at which it was observed.
struct PointObservation {
  Eigen::Vector3f position;
  Pixel pixel;
  float scale;
};

/// A sample of the observations that gave a pose.
struct PointObservations {
  static constexpr std::size_t kCapacity = 64;

  std::span<PointObservation> all() { return std::span(items).first(count); }

  std::array<PointObservation, kCapacity> items;
  int count = 0;
};

/// Some of the features of an earlier frame.
struct KeyframeFeatures {
  static constexpr std::size_t kCapacity = 32;

  std::span<Feature> all() { return std::span(items).first(count); }

  std::array<Feature, kCapacity> items;
  int count = 0;
  std::int64_t frame = 0;  ///< As in Fix.
};

/// The searches for map points in the last few frames.
using PointSearches = std::array<PointSearch, 128>;

/// What a fix carries into the log for `refine`. It is one kind at a time, because each tick copies fixes.
using FeatureSample = std::variant<std::monostate, PointObservations, KeyframeFeatures, PointSearches>;

/// Where the camera was when a frame was exposed.
struct Fix {
  FixStatus status = FixStatus::lost;
  FixProblem problem = FixProblem::no_markers;
  double exposed_at_s = 0.0;
  std::int64_t frame = 0;
  Pose world_T_camera = Pose::Identity();
  Matrix6d covariance = Matrix6d::Zero();  ///< Of the noise: position, then rotation, in the world frame.
  /// The position's error from the map and the calibration, which more frames do not reduce.
  double bias_sigma_m = 0.0;
  /// The position's error for each radian by which a stabiliser has shifted its crop up or down.
  Eigen::Vector3d position_by_crop_shift = Eigen::Vector3d::Zero();
  /// What self-calibration has added to the calibration. The pose fits the picture only together with it.
  Lens::Terms lens_terms = Lens::Terms::Zero();
  std::optional<Pose> runner_up;  ///< Of an ambiguous fix: the other pose that fits about as well.
  int markers = 0;                ///< The number of markers that were used.
  int features = 0;
  int rejected_markers = 0;  ///< Markers of the map that were rejected as outliers.
  double rms_px = 0.0;
  bool certified = false;  ///< NPnP proved its pose optimal, before the refinement on reprojection error.
  bool repeated = false;   ///< The frame equals the previous one, so the camera has frozen.
  bool searched = false;   ///< The whole frame was searched.
  Suspects suspects;
  int width = 0;  ///< Of the frame.
  int height = 0;
  Outlines found;     ///< The markers that were used, and then the rest.
  Outlines expected;  ///< The projections of the markers that were looked for.
  FeatureSample sample;

  /// Whether it is ok, or weak only because the frame is damaged. The drone's own sensors can check such a pose.
  bool is_valid() const {
    return status == FixStatus::ok || (status == FixStatus::weak && problem == FixProblem::damaged_frame);
  }

  /// The root of the summed variances of x, y and z.
  double noise_sigma_m() const { return std::sqrt(covariance.diagonal().head<3>().sum()); }
  /// The same, including the bias.
  double position_sigma_m() const {
    return std::sqrt(covariance.diagonal().head<3>().sum() + bias_sigma_m * bias_sigma_m);
  }
};

constexpr const char* to_string(FixStatus status) {
  return status == FixStatus::ok ? "ok" : (status == FixStatus::weak ? "weak" : "lost");
}

constexpr const char* to_string(FixProblem problem) {
  switch (problem) {
    case FixProblem::wrong_calibration: return "the calibration is for frames of another shape";
    case FixProblem::no_markers: return "no marker of the map's dictionary is in view";
    case FixProblem::no_mapped_markers: return "the markers in view are not in the map, or have been moved";
    case FixProblem::no_solution: return "no pose fits the markers in view";
    case FixProblem::disagreement: return "what is in view disagrees with the map or the calibration";
    case FixProblem::ambiguous: return "two poses fit about equally well";
    case FixProblem::uncertain: return "the markers in view are too few or too far for a precise position";
    case FixProblem::unknown_view: return "nothing in view matches the map's features";
    case FixProblem::few_features: return "the features that match are too few or too far for a precise position";
    case FixProblem::damaged_frame: return "part of the video was lost";
    case FixProblem::reversible: return "the markers in view can also be read in a mirror or upside down";
    case FixProblem::ambiguous_calibration:
      return "the calibration leaves out its image size or model, so it is ambiguous";
    case FixProblem::none: break;
  }
  return "";
}

}  // namespace tellonav
