#include "mapping/bundle_adjustment/residuals.h"

#include "localize/rolling_shutter.h"

namespace tellonav::mapping {
namespace {

// The constant residual of a point that cannot be projected. Any large value serves.
constexpr double kUnprojectableSigmas = 30.0;

template <int Rows, int Columns>
using Block = Eigen::Map<Eigen::Matrix<double, Rows, Columns, Columns == 1 ? Eigen::ColMajor : Eigen::RowMajor>>;

Vector6d step_at(const double* unknowns) { return Eigen::Map<const Vector6d>(unknowns); }

double readout_at(const Rig& rig, const double* optics) {
  return rig.initial_readout_s + optics[Rig::kReadout] * rig.prior_sigmas[Rig::kReadout];
}

/// Fills in what markers and keypoints share: the residuals, and their derivatives by the view and the optics. `shear`
/// is the derivative by the readout time, and `readout_s` is the readout time that `model` does not include yet.
template <typename Model, int Rows = Model::kRows>
void fill_errors(const Model& model, const Eigen::Matrix<double, Rows, 1>& shear, double readout_s, double weight,
                 const Bundle& bundle, const Lens& lens, const double* const* unknowns, double* errors,
                 double** derivatives) {
  const Rig& rig = bundle.rig;
  const int shared = model.shakes - kSharedAt;
  const int shakes = bundle.models_vibration ? model.shakes : 0;
  Block<Rows, 1> error(errors);
  error = model.a.col(shared + kFrameUnknowns) + readout_s * shear +
          unknowns[2][Rig::kGrowth] * rig.prior_sigmas[Rig::kGrowth] * model.a.col(shared + kGrowthAt);
  for (int k = 0; k < shakes; ++k) error += unknowns[0][6 + model.first_shake + k] * model.a.col(k);
  const int shift_at = view_size(bundle) - 2;
  if (bundle.has_crop_shifts()) error += Eigen::Vector2d(unknowns[0] + shift_at).replicate<Rows / 2, 1>();
  error *= weight;
  if (derivatives != nullptr && derivatives[0] != nullptr) {
    Block<Rows, Eigen::Dynamic> by_view(derivatives[0], Rows, view_size(bundle));
    by_view.setZero();
    by_view.template leftCols<6>() = weight * model.a.template middleCols<6>(shared + kPoseAt);
    for (int k = 0; k < shakes; ++k) by_view.col(6 + model.first_shake + k) = weight * model.a.col(k);
    for (int row = 0; row < Rows && bundle.has_crop_shifts(); ++row) by_view(row, shift_at + row % 2) = weight;
  }
  if (derivatives != nullptr && derivatives[2] != nullptr) {
    Block<Rows, kOpticsTerms> by_optics(derivatives[2]);
    by_optics << model.a.template middleCols<Lens::kTerms>(shared + kLensAt) * kLensSigmas.cwiseInverse().asDiagonal(),
        shear, model.a.col(shared + kGrowthAt);
    // The terms of the focal length and the centre are shares of the initial focal length, not of the present one.
    by_optics.template leftCols<3>() *= rig.initial_lens.fx / lens.calibration().fx;
    for (int k = 0; k < kOpticsTerms; ++k) by_optics.col(k) *= weight * rig.prior_sigmas[k];
  }
}

}  // namespace

Eigen::Vector3d vector_of(const Eigen::Matrix3d& rotation) {
  const Eigen::AngleAxisd turn(rotation);
  return turn.angle() * turn.axis();
}

const Lens& LensCache::at(const Rig& rig, const double* optics) {
  const Lens::Terms terms = Eigen::Map<const Lens::Terms>(optics).cwiseProduct(rig.prior_sigmas.head<Lens::kTerms>());
  if (!lens_ || terms != terms_) lens_.emplace(Lens::adjusted(rig.initial_lens, terms));
  terms_ = terms;
  return *lens_;
}

DetectionCost::DetectionCost(const SurveyFrame& frame, const Detection& detection, const Bundle& bundle,
                             LensCache& lenses)
    : frame_(&frame), detection_(&detection), bundle_(&bundle), lenses_(&lenses) {
  set_num_residuals(8);
  *mutable_parameter_block_sizes() = {view_size(bundle), 6, kOpticsTerms};
  const auto shear = frame.shears.find(detection.id);
  for (int i = 0; i < 8 && shear != frame.shears.end(); ++i) shear_[i] = shear->second[i / 2][i % 2];
}

bool DetectionCost::Evaluate(const double* const* unknowns, double* errors, double** derivatives) const {
  const Rig& rig = bundle_->rig;
  const double* optics = unknowns[2];
  const Lens& lens = lenses_->at(rig, optics);
  const Marker& start = bundle_->markers.at(detection_->id);
  const Marker marker(start.id, start.size_m, apply_step(start.world_T_marker, step_at(unknowns[1])));
  MarkerObservation model(marker, detection_->corners, *bundle_->dictionary, lens.calibration());
  if (!model.linearise(lens, apply_step(*frame_->world_T_camera, step_at(unknowns[0])))) return false;

  const double weight = 1.0 / (bundle_->noise * std::sqrt(model.noise_variance));
  fill_errors(model, shear_, readout_at(rig, optics) - frame_->undone_readout_s, weight, *bundle_, lens, unknowns,
              errors, derivatives);
  if (derivatives != nullptr && derivatives[1] != nullptr)
    Block<8, 6>{derivatives[1]} = model.b * (weight * offset_sigmas(marker).cwiseInverse()).asDiagonal();
  return true;
}

AnchoredPoint::AnchoredPoint(const Eigen::Vector3d& anchor, const Eigen::Vector3d& position)
    : anchor_(anchor), range_((position - anchor).norm()) {
  axes_.col(2) = (position - anchor) / range_;
  axes_.col(0) = axes_.col(2).unitOrthogonal();
  axes_.col(1) = axes_.col(2).cross(axes_.col(0));
}

Eigen::Matrix3d AnchoredPoint::by_unknowns(const Eigen::Vector3d& centre) const {
  Eigen::Matrix3d derivative = axes_;
  derivative.col(2) = (anchor_ - centre) / range_;
  return derivative;
}

KeypointCost::KeypointCost(const SurveyFrame& frame, const Keypoint& keypoint, const AnchoredPoint& point,
                           const Bundle& bundle, LensCache& lenses)
    : frame_(&frame), keypoint_(&keypoint), point_(&point), bundle_(&bundle), lenses_(&lenses) {
  set_num_residuals(2);
  *mutable_parameter_block_sizes() = {view_size(bundle), 3, kOpticsTerms};
}

bool KeypointCost::Evaluate(const double* const* unknowns, double* errors, double** derivatives) const {
  const Lens& lens = lenses_->at(bundle_->rig, unknowns[2]);
  AnchoredPoint point = *point_;
  point.unknowns = Eigen::Vector3d(unknowns[1]);
  Pose view = apply_step(*frame_->world_T_camera, step_at(unknowns[0]));
  const Eigen::Vector3d centre = view.translation();
  view.translation().setZero();
  // `direction` is the vector to the point times its inverse range, so it is finite for a point at infinity.
  const Eigen::Vector3d direction = point.seen_from(centre);
  const double row = keypoint_->pixel.y();
  const int height = lens.calibration().height;
  const bool has_readout_turn = bundle_->readout_turn_sigma_rad > 0.0;
  ShutterMotion motion = frame_->shutter_motion(readout_at(bundle_->rig, unknowns[2]));
  if (has_readout_turn) motion.tail<3>() += Eigen::Vector3d(unknowns[0] + 6);
  const RollingShutter shutter(motion, height);
  FeatureObservation model(
      {direction + shutter.displacement(row, direction, point.inverse_range()), keypoint_->pixel.cast<double>()},
      keypoint_->scale, Eigen::Vector3d::Zero());
  if (!model.linearise(lens, view)) {
    // One wrong match among thousands must not stop the solve.
    std::fill_n(errors, 2, kUnprojectableSigmas);
    for (int i = 0; i < 3 && derivatives != nullptr; ++i) {
      if (derivatives[i] != nullptr) std::fill_n(derivatives[i], 2 * parameter_block_sizes()[i], 0.0);
    }
    return true;
  }
  auto by_shift = model.a.middleCols<3>(model.column_of(kPoseAt));
  const Lens::Jacobian by_displaced = -by_shift;
  const Lens::Jacobian by_direction = shutter.by_offset(row, by_displaced);
  by_shift = -point.inverse_range() * by_direction;
  const Eigen::Vector2d by_readout =
      by_displaced * RollingShutter(frame_->velocity, height).displacement(row, direction, point.inverse_range());
  const double weight = 1.0 / std::sqrt(model.noise_variance);
  fill_errors(model, by_readout, 0.0, weight, *bundle_, lens, unknowns, errors, derivatives);
  if (derivatives != nullptr && derivatives[0] != nullptr && has_readout_turn)
    Block<2, Eigen::Dynamic>(derivatives[0], 2, view_size(*bundle_)).middleCols<3>(6) =
        weight * shutter.time_of(row) * by_displaced.rowwise().cross(direction);
  if (derivatives != nullptr && derivatives[1] != nullptr) {
    Block<2, 3> by_point(derivatives[1]);
    by_point = weight * by_direction * point.by_unknowns(centre);
    by_point.col(2) += weight * by_displaced * shutter.displacement(row, Eigen::Vector3d::Zero(), 1.0 / point.range());
  }
  return true;
}

AttitudeCost::AttitudeCost(const SurveyFrame& frame, const Bundle& bundle) : frame_(&frame), rig_(&bundle.rig) {
  set_num_residuals(3);
  *mutable_parameter_block_sizes() = {view_size(bundle), kMountingTerms, 1};
}

bool AttitudeCost::Evaluate(const double* const* unknowns, double* errors, double** derivatives) const {
  const SurveyFrame::Attitude& attitude = *frame_->attitude;
  const Vector6d prior_sigmas = rig_->prior_sigmas.tail<kMountingTerms>();
  Rig rig = *rig_;
  rig.terms.tail<kMountingTerms>() = step_at(unknowns[1]).cwiseProduct(prior_sigmas);
  const Eigen::Matrix3d level_R_world = rig.level_R_world();
  const Eigen::Vector3d turn =
      step_at(unknowns[0]).tail<3>() + rig.terms[Rig::kTimeOffset] * frame_->velocity.tail<3>();
  const Eigen::Matrix3d level_R_body =
      level_R_world * rotation_from_vector(turn) * frame_->world_T_camera->linear() * rig.body_R_camera().transpose();
  const Eigen::Matrix3d reported = rotation_from_vector({0.0, 0.0, *unknowns[2]}) * attitude.tello_R_body;
  const Eigen::Matrix3d whitener = attitude.sigmas_rad.inverse().matrix().asDiagonal() * reported.transpose();
  Block<3, 1>{errors} = whitener * vector_of(level_R_body * reported.transpose());
  if (derivatives == nullptr) return true;

  if (derivatives[0] != nullptr) {
    Block<3, Eigen::Dynamic> by_view(derivatives[0], 3, parameter_block_sizes()[0]);
    by_view.setZero();
    by_view.middleCols<3>(3) = whitener * level_R_world;
  }
  if (derivatives[1] != nullptr) {
    Block<3, kMountingTerms> by_mounting(derivatives[1]);
    by_mounting << -level_R_body, level_R_world * frame_->velocity.tail<3>(), Eigen::Matrix<double, 3, 2>::Identity();
    by_mounting = (whitener * by_mounting).eval() * prior_sigmas.asDiagonal();
  }
  if (derivatives[2] != nullptr) Block<3, 1>{derivatives[2]} = -whitener.col(2);
  return true;
}

PriorCost::PriorCost(int block_size, Eigen::VectorXd offsets, Eigen::VectorXd sigmas)
    : offsets_(std::move(offsets)), sigmas_(std::move(sigmas)) {
  set_num_residuals(static_cast<int>(sigmas_.size()));
  mutable_parameter_block_sizes()->push_back(block_size);
}

bool PriorCost::Evaluate(const double* const* unknowns, double* errors, double** derivatives) const {
  const int size = parameter_block_sizes()[0];
  const int first = size - num_residuals();
  double* by_block = derivatives != nullptr ? derivatives[0] : nullptr;
  if (by_block != nullptr) std::fill_n(by_block, size * num_residuals(), 0.0);
  for (int i = 0; i < num_residuals(); ++i) {
    errors[i] = (unknowns[0][first + i] + offsets_[i]) / sigmas_[i];
    if (by_block != nullptr) by_block[i * size + first + i] = 1.0 / sigmas_[i];
  }
  return true;
}

}  // namespace tellonav::mapping
