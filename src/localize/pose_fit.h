#pragma once

#include <vector>

#include "localize/observation_model.h"
#include "localize/self_calibration.h"
#include "npnp/cholesky.h"

namespace tellonav {

/// Generalised least squares under the model of sight.h. It learns the size of each kind of error from the residuals,
/// and gives the pose, its covariance, and how well each landmark agrees. Use it from one thread.
class PoseFit {
 public:
  /// `self_calibration` may be null. Both must outlive the fit.
  PoseFit(const Lens& lens, const SelfCalibration* self_calibration);

  void clear();
  /// `doubt` widens this marker's offset, as a variance over its nominal one.
  void add(const MarkerObservation& sight, double doubt = 0.0);
  void add(const FeatureObservation& sight);

  /// Moves the pose to the likeliest one nearby, and finds the sizes. False if the landmarks fix no pose.
  bool solve(Pose& world_T_camera);
  /// The same at given sizes. Returns the chi-square, or infinity.
  double cost_from(Pose& world_T_camera, const VarianceFactors& sizes);

  // These are about the last solve().
  const VarianceFactors& sizes() const { return sizes_; }
  /// Whether the frames before were no guide to its sizes.
  bool was_surprised() const { return surprised_; }
  /// The chi-square of a marker against what the rest predict, with 8 degrees of freedom.
  double marker_misfit(std::size_t index) const { return markers_[index].misfit; }
  /// The square of a feature's residual, in nominal sigmas.
  double feature_misfit(std::size_t index) const { return features_[index].misfit; }
  /// The pose with its covariance and bias. It is weak if no plausible sizes explain the residuals, or if its sigma is
  /// over `most_sigma`.
  Fix describe(const Pose& world_T_camera, double most_sigma) const;
  /// Appends its landmarks' points.
  void list_seen(std::vector<Observation>& seen) const;
  /// Later frames start from these sizes.
  void remember();
  void teach(SelfCalibration& self_calibration, const Pose& world_T_camera) const;

  void forget();

 private:
  /// A landmark's rows, scaled so that its own errors are white.
  template <typename Landmark>
  struct Weighed {
    static constexpr int kRows = Landmark::kRows;
    static constexpr int kOffsets = decltype(Landmark::b)::ColsAtCompileTime;

    explicit Weighed(const Landmark& landmark) : sight(landmark) {}

    Landmark sight;
    Eigen::Matrix<double, kOffsets, kOffsets> doubt;  // Of its offset, beside the size that all share.
    double trust = 1.0;                               // Divides its whole covariance.
    npnp::detail::Cholesky<kRows> root;               // Of its covariance.
    typename Landmark::Columns a;
    Eigen::Matrix<double, 3, kOffsets> pull;  // Of its offset on the position.
    double misfit = 0.0;
  };
  /// MacKay's rule: a size is the sum of squares that its kind explains, over the degrees of freedom that this takes.
  struct Evidence {
    VarianceFactors squares = VarianceFactors::Zero();
    VarianceFactors freedom = VarianceFactors::Zero();
  };

  template <typename Landmark>
  bool weigh(Weighed<Landmark>& landmark, ErrorKind noise, ErrorKind offset, const Pose& world_T_camera,
             Omitted omitted);
  /// One Gauss-Newton step. Returns its length as an angle, or infinity.
  double step(Pose& world_T_camera, Omitted omitted = {});
  /// Solves at the usual sizes, and spares the examination. False if the frame is not fit for that.
  bool solve_as_usual(Pose& world_T_camera);
  /// Sets its misfit and trust from the last step.
  void judge(Weighed<FeatureObservation>& feature, Omitted omitted) const;
  template <typename Landmark>
  void examine(Weighed<Landmark>& landmark, ErrorKind noise, ErrorKind offset, Matrix6d& covariance);
  /// Fills evidence_, and returns the sizes that it and the memory call for.
  VarianceFactors examine();
  /// How many standard deviations the last step's chi-square is above its mean, if the sizes are a tenth out.
  double excess() const;
  double bias_variance() const;
  /// From the equations, which must have been inverted.
  double position_variance() const;
  /// Tells one set of markers from another.
  std::uint32_t cast() const;

  const Lens* lens_;
  const SelfCalibration* self_calibration_;
  std::vector<Weighed<MarkerObservation>> markers_;
  std::vector<Weighed<FeatureObservation>> features_;
  NormalEquations equations_{kFrameUnknowns};
  std::array<double, kFrameUnknowns + 1> solution_{};  // The last is one, for the error's column.
  VarianceFactors sizes_;
  VarianceFactors usual_sizes_;
  VarianceFactors next_sizes_;
  Evidence evidence_;
  Evidence memory_;
  Evidence recalled_;    // The memory, unless this frame is nothing like those before.
  Matrix6d by_corners_;  // The pose's covariance from their noise, from the features' errors, and from the rest.
  Matrix6d by_features_;
  Matrix6d by_frame_;
  double lens_variance_ = 0.0;  // Of the position, if there are features.
  bool lens_is_wrong_ = false;  // By these features alone.
  double bias_variance_ = 0.0;
  bool surprised_ = false;
  // Examining costs more than solving, so an ordinary frame of the same landmarks may go by the last one's.
  bool examined_ = false;
  std::uint32_t examined_cast_ = 0;
  double examined_variance_ = 0.0;
  int frames_unexamined_ = 0;  // That are still allowed.
};

}  // namespace tellonav
