// Generalised least squares for the camera pose, with variance component estimation.
//
// The noise model is in observation_model.h. Each kind of error has a nominal variance, which is multiplied by a
// "variance factor". The factors are estimated from the residuals by MacKay's evidence update, alternating with
// Gauss-Newton steps on the pose. Features are also weighted by a Student's t distribution, to resist outliers.
// docs/errors.md describes the model.
#pragma once

#include <vector>

#include "localize/observation_model.h"
#include "localize/self_calibration.h"
#include "npnp/cholesky.h"

namespace tellonav {

/// Gives the pose, its covariance, and how well each landmark agrees with the others. Use it from one thread.
class PoseFit {
 public:
  /// `self_calibration` may be null. Both must outlive the fit.
  PoseFit(const Lens& lens, const SelfCalibration* self_calibration);

  /// Sets the largest sigma of the keystone. Until then there is none.
  void limit_keystone(double angle_rad) { max_keystone_factor_ = std::pow(angle_rad / kKeystoneSigmaRad, 2); }
  void clear();
  /// `extra_variance` is added to the variance of this marker's offset, in units of its nominal variance.
  void add(const MarkerObservation& observation, double extra_variance = 0.0);
  void add(const FeatureObservation& observation);

  /// Moves the pose to the nearest maximum of the likelihood, and estimates the variance factors. Returns false if the
  /// landmarks do not determine a pose.
  bool solve(Pose& world_T_camera);
  /// Optimises the pose with the given variance factors held fixed. Returns the chi-square, or infinity on failure.
  double cost_from(Pose& world_T_camera, const VarianceFactors& factors);

  // The functions below describe the last solve().
  const VarianceFactors& variance_factors() const { return factors_; }
  /// Whether the variance factors were estimated afresh, because those of earlier frames did not fit, and came out
  /// large enough to hide a displaced marker.
  bool may_mask_a_marker() const {
    return factors_changed_ && (factors_[kMapError] > kSlightSize || (factors_ > 1.0).any());
  }
  /// The squared Mahalanobis distance of a marker from where the other landmarks predict it: 8 degrees of freedom.
  double marker_chi_square(std::size_t index) const { return markers_[index].chi_square; }
  /// The squared Mahalanobis distance of a feature's residual, at the nominal noise: 2 degrees of freedom.
  double feature_chi_square(std::size_t index) const { return features_[index].chi_square; }
  /// The pose with its covariance and bias. It is weak if no plausible variance factors explain the residuals, or if
  /// its sigma is over `max_sigma`.
  Fix describe(const Pose& world_T_camera, double max_sigma) const;
  /// Appends the points and pixels of all landmarks.
  void list_observations(std::vector<Observation>& observations) const;
  /// Makes later frames start from this frame's variance factors.
  void remember_factors();
  void update_self_calibration(SelfCalibration& self_calibration, const Pose& world_T_camera) const;

  void reset_factors();

 private:
  /// A landmark's rows of the Jacobian, whitened: scaled so that its own errors have the identity as their covariance.
  template <typename Landmark>
  struct Whitened {
    static constexpr int kRows = Landmark::kRows;
    static constexpr int kOffsets = decltype(Landmark::b)::ColsAtCompileTime;

    explicit Whitened(const Landmark& landmark) : observation(landmark) {}

    Landmark observation;
    Eigen::Matrix<double, kOffsets, kOffsets> offset_covariance;  // Added to the variance that all landmarks share.
    double weight = 1.0;                                          // The robust weight. It divides the covariance.
    double weight_in_step = 1.0;                                  // That with which the last step was made.
    npnp::detail::Cholesky<kRows> cholesky;                       // Of the covariance of its pixels.
    typename Landmark::Columns a;
    Eigen::Matrix<double, 3, kOffsets> position_by_offset;  // The Jacobian of the camera's position.
    double chi_square = 0.0;
  };
  /// MacKay's update: the variance factor of a kind of error is the sum of squares that it explains, divided by the
  /// effective degrees of freedom that it uses.
  struct ResidualSums {
    VarianceFactors squares = VarianceFactors::Zero();
    VarianceFactors freedom = VarianceFactors::Zero();
  };

  template <typename Landmark>
  bool whiten(Whitened<Landmark>& landmark, ErrorKind noise, ErrorKind offset, const Pose& world_T_camera,
              Omitted omitted);
  /// One Gauss-Newton step. Returns the angle by which it moves the view, in radians, or infinity on failure.
  double step(Pose& world_T_camera, Omitted omitted = {});
  /// The fast path: solves with the last variance factors, and does not analyse the residuals. Returns false if this
  /// frame differs too much from the last one that was analysed.
  bool solve_fast(Pose& world_T_camera);
  /// Sets the feature's chi-square and robust weight from its residual after the last step.
  void update_weight(Whitened<FeatureObservation>& feature, const Eigen::Vector2d& residual) const;
  template <typename Landmark>
  Eigen::Matrix<double, Landmark::kRows, 1> residual_of(const Whitened<Landmark>& landmark, Omitted omitted = {}) const;
  /// The covariance of a marker's residual: the identity minus its part of the hat matrix.
  Eigen::Matrix<double, 8, 8> residual_covariance_of(const Whitened<MarkerObservation>& marker) const;
  template <typename Landmark, typename Covariance>
  void add_to_sums(const Whitened<Landmark>& landmark, const Eigen::Matrix<double, Landmark::kRows, 1>& residual,
                   const Covariance& covariance, ErrorKind noise, ErrorKind offset);
  /// Fills frame_sums_. Returns the variance factors that this and earlier frames suggest.
  VarianceFactors analyse_residuals();
  /// The derivative of the pose by the landmark's whitened residual, transposed. It also sets position_by_offset.
  template <typename Landmark>
  Eigen::Matrix<double, Landmark::kRows, 6> find_gain(Whitened<Landmark>& landmark);
  /// Fills the parts of the pose's covariance. It must follow analyse_residuals().
  void find_covariances();
  /// How many standard deviations the last step's chi-square is above its mean. The standard deviation allows for
  /// errors of 14 % in the variance factors.
  double chi_square_z_score() const;
  double bias_variance() const;
  /// The trace of the position's covariance. The normal equations must have been inverted.
  double position_variance() const;
  /// Changes when the set of markers changes.
  std::uint32_t marker_set_hash() const;

  const Lens* lens_;
  const SelfCalibration* self_calibration_;
  std::vector<Whitened<MarkerObservation>> markers_;
  std::vector<Whitened<FeatureObservation>> features_;
  NormalEquations equations_{kFrameUnknowns};
  std::array<double, kFrameUnknowns + 1> solution_{};  // The last entry is 1, and multiplies the residual's column.
  VarianceFactors factors_;
  VarianceFactors usual_factors_;
  VarianceFactors next_factors_;
  ResidualSums frame_sums_;
  ResidualSums past_sums_;
  ResidualSums prior_sums_;  // Equal to past_sums_, or zero if this frame is very different from earlier ones.
  // The parts of the pose's covariance: from corner noise, from the features' errors, and from errors of the whole
  // frame.
  Matrix6d by_corners_;
  Matrix6d by_features_;
  Matrix6d by_frame_;
  Eigen::Vector3d position_by_crop_shift_;
  double lens_variance_ = 0.0;  // The position's variance from lens errors. Only set if there are features.
  bool lens_is_wrong_ = false;  // Judged by this frame's features alone.
  double bias_variance_ = 0.0;
  bool factors_changed_ = false;
  double max_keystone_factor_ = 0.0;
  // Analysing the residuals costs more than solving, so a similar frame of the same landmarks reuses the last analysis.
  bool analysed_ = false;
  std::uint32_t analysed_markers_hash_ = 0;
  double analysed_variance_ = 0.0;
  int fast_frames_left_ = 0;
};

}  // namespace tellonav
