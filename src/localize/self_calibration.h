#pragma once

#include <vector>

#include "localize/observation_model.h"

namespace tellonav {

/// The lens and the map are wrong in the same way in every frame, so views from several places show what one cannot.
/// This keeps a working copy of both, corrected by all the views so far, and says when the corrections are large.
/// It changes no file. Use it from one thread.
class SelfCalibration {
 public:
  static constexpr int kSlots = 24;  ///< The markers that it learns at once: those seen last.

  /// How a position depends on the errors of the lens and the markers.
  struct Pulls {
    Eigen::Matrix<double, 3, Lens::kTerms> lens;
    std::array<std::pair<int, Eigen::Matrix<double, 3, 6>>, kSlots> slots;
    int count = 0;
    double variance = 0.0;  // Of the parts that are independent.
  };

  /// The map must outlive it.
  SelfCalibration(const LandmarkMap& map, const Calibration& calibration);
  SelfCalibration(const SelfCalibration&) = delete;
  SelfCalibration& operator=(const SelfCalibration&) = delete;

  /// These two stay at their addresses, and change at end_view(), forget() and reset().
  const LandmarkMap& map() const { return map_; }
  const Lens& lens() const { return lens_; }
  Suspects suspects() const { return suspects_; }

  /// The covariance of what is left of a marker's offset, given the others'.
  Matrix6d doubt_of(int id) const;
  void add_pull(int id, const Eigen::Matrix<double, 3, 6>& pull, Pulls& pulls) const;
  /// Of that position, from what is left of those errors.
  double variance_of(const Pulls& pulls) const;

  /// For each good frame: notice() its markers, then begin_view(). If that is true, add() its landmarks and end_view().
  void notice(int id);
  /// One frame has plainly shown the lens to be wrong. Later ones will not, since they see it mended.
  void accuse_lens() { lens_is_accused_ = true; }
  /// False if there is nothing to mend, or the view is too like the last.
  bool begin_view(const Pose& world_T_camera, double range, const VarianceFactors& sizes);
  void add(const MarkerObservation& sight);
  void add(const FeatureObservation& sight, const FeatureObservation::Columns& whitened, double trust);
  void end_view();

  /// Puts a marker back where the map has it.
  void forget(int id);
  void reset();

 private:
  static constexpr int kMostUnknowns = Lens::kTerms + 6 * kSlots;
  struct Slot {
    int id = -1;
    std::int64_t seen_in = -1;
    Matrix6d doubt = Matrix6d::Zero();
  };

  static int start_of(int slot) { return Lens::kTerms + 6 * slot; }
  int unknowns() const { return start_of(slots_used_); }
  int slot_of(int id) const;
  void take_slot(int id);
  void release(int slot);
  /// Adds `weight` of the view to `kept` of the past, and solves. Returns the chi-square.
  double absorb(double kept, double weight);
  void apply();

  const LandmarkMap* told_map_;
  Calibration told_lens_;
  LandmarkMap map_;
  Lens lens_;
  Suspects suspects_;
  bool lens_is_accused_ = false;

  std::array<Slot, kSlots> slots_;
  int slots_used_ = 0;
  std::vector<int> strangers_;  // In this frame, and in no slot.
  std::int64_t frame_ = 0;
  std::int64_t viewed_in_ = 0;
  std::optional<Pose> viewed_from_;
  VarianceFactors view_sizes_;
  int view_rows_ = 0;

  // The unknowns are the lens's terms and each slot's offset, in nominal sigmas from what was told.
  NormalEquations view_{kLensAt + kMostUnknowns};
  NormalEquations past_{kMostUnknowns};
  NormalEquations posterior_{kMostUnknowns};
  Eigen::Matrix<double, kMostUnknowns, 1> mean_;
  double lens_size_ = 0.0;
  double map_size_ = 0.0;
  double cost_ = 0.0;
  int contradictions_ = 0;  // In a row.
};

}  // namespace tellonav
