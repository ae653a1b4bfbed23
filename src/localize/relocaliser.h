// Relocalisation in a map of natural features: matching a whole frame against the whole map, at as few pyramid levels
// as it needs, and verifying the pose by guided matching. The work is done in steps, which can be spread over frames.
#pragma once

#include "landmarks/features/feature_matcher.h"
#include "localize/feature_pose.h"

namespace tellonav {

/// Lowers the status of a fix whose evidence is less than `least`.
void require_evidence(Fix& fix, double evidence, double least);

/// Use it from one thread.
class Relocaliser {
 public:
  /// All must outlive it. Others may use the solver between calls.
  Relocaliser(const FeatureMap& map, const Lens& lens, FeaturePoseSolver& solver);

  /// Copies the frame.
  void start(const GreyView& image, const ShutterMotion& motion, std::span<const MarkerObservation> markers);
  void cancel() { stage_ = Stage::idle; }
  bool is_under_way() const { return stage_ != Stage::idle; }
  /// Takes steps for about this many ARMv6 instructions, and at least one. Returns the result once there is one. The
  /// solver then describes it.
  std::optional<Fix> advance(double budget);
  /// Of the frame that was given to start().
  Pyramid& pyramid() { return pyramid_; }

 private:
  enum class Stage { idle, extract, match, extract_for_pairing, pair, verify };

  double cost_of_next_step() const;
  Stage step();
  Stage match_level();
  Stage verify();

  const FeatureMap* map_;
  const Lens* lens_;
  FeaturePoseSolver* solver_;
  GreyImage image_;
  ShutterMotion motion_;
  std::vector<MarkerObservation> markers_;
  Pyramid pyramid_;
  FeatureSearch search_;
  FeatureMatcher matcher_;

  Stage stage_ = Stage::idle;
  int extracted_levels_ = 0;
  int matched_levels_ = 0;
  int wanted_cells_ = 0;
  Pose rough_;
  int rough_cells_ = 0;  // count_occupied_cells() of the unguided matches that gave it.
  bool is_unambiguous_ = false;
  Fix result_;
};

}  // namespace tellonav
