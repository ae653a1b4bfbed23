// Online self-calibration of the lens and of the markers' poses.
//
// It is a linearised bundle adjustment in information form, with exponential forgetting. Each selected frame (a "view")
// adds its normal equations, after its own pose has been marginalised out by a Schur complement.
#pragma once

#include <vector>

#include "localize/observation_model.h"

namespace tellonav {

/// The errors of the lens and the map are the same in every frame, so views from several places make them observable.
/// This keeps a corrected copy of both, and reports when the corrections are large.
/// It changes no file. Use it from one thread.
class SelfCalibration {
 public:
  static constexpr int kSlots = 24;  ///< It estimates this many markers, the most recently seen. A guess.

  /// The Jacobians of a camera position with respect to the errors of the lens and the markers.
  struct PositionJacobians {
    Eigen::Matrix<double, 3, Lens::kTerms> lens;
    std::array<std::pair<int, Eigen::Matrix<double, 3, 6>>, kSlots> slots;
    int count = 0;
    double variance = 0.0;  // The position's variance from errors that are independent of these.
  };

  /// The map must outlive it.
  SelfCalibration(const LandmarkMap& map, const Calibration& calibration);
  SelfCalibration(const SelfCalibration&) = delete;
  SelfCalibration& operator=(const SelfCalibration&) = delete;

  /// These two stay at their addresses, and change at end_view(), forget() and reset().
  const LandmarkMap& map() const { return map_; }
  const Lens& lens() const { return lens_; }
  Lens::Terms lens_terms() const { return mean_.head<Lens::kTerms>().cwiseProduct(kLensSigmas); }
  Suspects suspects() const { return suspects_; }

  /// The covariance of a marker's remaining offset, conditional on the offsets of the other markers.
  Matrix6d offset_covariance_of(int id) const;
  void add_marker_jacobian(int id, const Eigen::Matrix<double, 3, 6>& jacobian, PositionJacobians& jacobians) const;
  /// The variance of that position, from the errors that remain in the lens and the markers.
  double variance_of(const PositionJacobians& jacobians) const;

  /// For each valid frame, call note_marker() for its markers, and then begin_view(). If that returns true, add() the
  /// frame's landmarks and call end_view().
  void note_marker(int id);
  /// Records that one frame has clearly shown a lens error. Later frames will not, because they use the corrected lens.
  void flag_wrong_lens() { lens_is_flagged_ = true; }
  /// False if there is nothing to correct, or if the view is too similar to the last one.
  bool begin_view(const Pose& world_T_camera, double range, const VarianceFactors& factors);
  void add(const MarkerObservation& observation);
  void add(const FeatureObservation& observation, const FeatureObservation::Columns& whitened, double weight);
  void end_view();

  /// Puts a marker back where the map has it.
  void forget(int id);
  void reset();

 private:
  static constexpr int kMaxUnknowns = Lens::kTerms + 6 * kSlots;
  struct Slot {
    int id = -1;
    std::int64_t last_frame = -1;
    Matrix6d covariance = Matrix6d::Zero();
  };

  static int start_of(int slot) { return Lens::kTerms + 6 * slot; }
  int unknowns() const { return start_of(slots_used_); }
  int slot_of(int id) const;
  void take_slot(int id);
  void marginalise(int slot);
  /// Sets past_ to `kept` * past_ + `weight` * view_, and solves it. Returns the chi-square.
  double accumulate_and_solve(double kept, double weight);
  void apply();

  const LandmarkMap* original_map_;
  Calibration original_lens_;
  LandmarkMap map_;
  Lens lens_;
  Suspects suspects_;
  bool lens_is_flagged_ = false;

  std::array<Slot, kSlots> slots_;
  int slots_used_ = 0;
  std::vector<int> unslotted_ids_;  // Markers in this frame that have no slot.
  std::int64_t frame_ = 0;
  std::int64_t viewed_in_ = 0;
  std::optional<Pose> viewed_from_;
  VarianceFactors view_factors_;
  int view_rows_ = 0;

  // The unknowns are the lens's terms and each slot's offset, in nominal sigmas from the values in the files.
  NormalEquations view_{kLensAt + kMaxUnknowns};
  NormalEquations past_{kMaxUnknowns};
  NormalEquations posterior_{kMaxUnknowns};
  Eigen::Matrix<double, kMaxUnknowns, 1> mean_;
  double lens_factor_ = 0.0;
  double map_factor_ = 0.0;
  double cost_ = 0.0;
  int contradictions_ = 0;  // Consecutive views that contradict the past.
};

}  // namespace tellonav
