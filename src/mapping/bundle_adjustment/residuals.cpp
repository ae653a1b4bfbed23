#include "mapping/bundle_adjustment/residuals.h"

namespace tellonav::mapping {
namespace {

using least_squares::Derivatives;

// The constant residual of a point that cannot be projected. Any large value serves.
constexpr double kUnprojectableSigmas = 30.0;

template <int Rows, int Columns>
using Block = Eigen::Map<Eigen::Matrix<double, Rows, Columns>>;

/// The derivative by a view's unknowns, set to zero except for the crop's shift.
template <int Rows>
Block<Rows, Eigen::Dynamic> start_view_derivative(const ViewUnknowns& view, double weight, double* values) {
  Block<Rows, Eigen::Dynamic> by_view(values, Rows, view.values.size());
  if (by_view.cols() == 6) return by_view;
  by_view.setZero();
  for (int row = 0; row < Rows && view.bundle->has_crop_shifts(); ++row)
    by_view(row, by_view.cols() - 2 + row % 2) = weight;
  return by_view;
}

}  // namespace

Eigen::Vector3d vector_of(const Eigen::Matrix3d& rotation) {
  const Eigen::AngleAxisd turn(rotation);
  return turn.angle() * turn.axis();
}

RigUnknowns::RigUnknowns(const Rig& rig)
    : given(&rig),
      values((rig.prior_sigmas.array() > 0.0).select(rig.terms.cwiseQuotient(rig.prior_sigmas), 0.0)),
      now(rig),
      lens(rig.lens()) {
  update();
}

void RigUnknowns::update() {
  const Lens::Terms before = now.terms.head<Lens::kTerms>();
  now.terms = values.cwiseProduct(given->prior_sigmas);
  if (now.terms.head<Lens::kTerms>() != before) lens = Lens(now.lens());  // A Lens is slow to construct.
  optics_by_values = given->prior_sigmas.head<kOpticsTerms>();
  // The terms of the focal length and the centre are shares of the initial focal length, not of the present one.
  optics_by_values.head<3>() *= given->initial_lens.fx / lens.calibration().fx;
}

ViewUnknowns::ViewUnknowns(const SurveyFrame& its_frame, const Bundle& its_bundle, const RigUnknowns& its_rig)
    : frame(&its_frame),
      bundle(&its_bundle),
      rig(&its_rig),
      values(Eigen::VectorXd::Zero(view_size(its_bundle))),
      shutter(its_frame.velocity, its_rig.lens.calibration().height),
      shutter_of_a_second(shutter) {
  update();
}

void ViewUnknowns::update() {
  world_T_camera = apply_step(*frame->world_T_camera, values.head<6>());
  ShutterMotion motion = frame->shutter_motion(rig->now.readout_s());
  if (bundle->readout_turn_sigma_rad > 0.0) motion.tail<3>() += values.segment<3>(6);
  shutter = RollingShutter(motion, rig->lens.calibration().height);
}

DetectionResidual::DetectionResidual(const ViewUnknowns& view, const Detection& detection, const Vector6d& marker_step)
    : view_(&view), detection_(&detection), marker_step_(&marker_step) {
  const auto shear = view.frame->shears.find(detection.id);
  for (int i = 0; i < 8 && shear != view.frame->shears.end(); ++i) shear_[i] = shear->second[i / 2][i % 2];
}

bool DetectionResidual::evaluate(double* errors, const Derivatives& derivatives) const {
  const Bundle& bundle = *view_->bundle;
  const RigUnknowns& rig = *view_->rig;
  const Marker& start = bundle.markers.at(detection_->id);
  const Marker marker(start.id, start.size_m, apply_step(start.world_T_marker, *marker_step_));
  MarkerObservation model(marker, detection_->corners, *bundle.dictionary, rig.lens.calibration());
  if (!model.linearise(rig.lens, view_->world_T_camera)) return false;

  const double weight = 1.0 / (bundle.noise * std::sqrt(model.noise_variance));
  const auto by_growth = model.a.col(model.column_of(kGrowthAt));
  const int shakes = bundle.models_vibration ? model.shakes : 0;
  Block<8, 1> error(errors);
  error = model.a.col(model.columns() - 1) + (rig.now.readout_s() - view_->frame->undone_readout_s) * shear_ +
          rig.now.terms[Rig::kGrowth] * by_growth;
  for (int k = 0; k < shakes; ++k) error += view_->values[6 + model.first_shake + k] * model.a.col(k);
  if (bundle.has_crop_shifts()) error += view_->values.tail<2>().replicate<4, 1>();
  error *= weight;
  if (derivatives[0] != nullptr) {
    auto by_view = start_view_derivative<8>(*view_, weight, derivatives[0]);
    by_view.leftCols<6>() = weight * model.a.middleCols<6>(model.column_of(kPoseAt));
    for (int k = 0; k < shakes; ++k) by_view.col(6 + model.first_shake + k) = weight * model.a.col(k);
  }
  if (derivatives[1] != nullptr)
    Block<8, 6>{derivatives[1]} = model.b * (weight * offset_sigmas(marker).cwiseInverse()).asDiagonal();
  if (derivatives[2] != nullptr) {
    Block<8, kOpticsTerms> by_optics(derivatives[2]);
    by_optics << model.a.middleCols<Lens::kTerms>(model.column_of(kLensAt)) * kLensSigmas.cwiseInverse().asDiagonal(),
        shear_, by_growth;
    for (int k = 0; k < kOpticsTerms; ++k) by_optics.col(k) *= weight * rig.optics_by_values[k];
  }
  return true;
}

AnchoredPoint::AnchoredPoint(const Eigen::Vector3d& anchor, const Eigen::Vector3d& position)
    : anchor_(anchor), per_range_(1.0 / (position - anchor).norm()) {
  axes_.col(2) = (position - anchor) * per_range_;
  axes_.col(0) = axes_.col(2).unitOrthogonal();
  axes_.col(1) = axes_.col(2).cross(axes_.col(0));
}

Eigen::Matrix3d AnchoredPoint::by_unknowns(const Eigen::Vector3d& centre) const {
  Eigen::Matrix3d derivative = axes_;
  derivative.col(2) = (anchor_ - centre) * per_range_;
  return derivative;
}

[[gnu::flatten]] bool KeypointResidual::evaluate(double* errors, const Derivatives& derivatives) const {
  const ViewUnknowns& view = *view_;
  const Lens& lens = view.rig->lens;
  const Eigen::Vector3d centre = view.world_T_camera.translation();
  const auto camera_R_world = view.world_T_camera.linear().transpose();
  const double row = keypoint_->pixel.y();
  const double inverse_range = point_->inverse_range();
  // `direction` is the vector to the point times its inverse range, so it is finite for a point at infinity.
  const Eigen::Vector3d direction = point_->seen_from(centre);
  const Eigen::Vector3d displaced = direction + view.shutter.displacement(row, direction, inverse_range);
  const Eigen::Vector3d in_camera = camera_R_world * displaced;
  const bool is_linearised = derivatives[0] != nullptr || derivatives[1] != nullptr || derivatives[2] != nullptr ||
                             view.bundle->models_vibration;
  Lens::Jacobian by_camera_point;
  const auto pixel = lens.project(in_camera, is_linearised ? &by_camera_point : nullptr);
  Block<2, 1> error(errors);
  if (!pixel) {
    // One wrong match among thousands must not stop the solve.
    error.setConstant(kUnprojectableSigmas);
    const std::array<Eigen::Index, 3> sizes{view.values.size(), 3, kOpticsTerms};
    for (std::size_t i = 0; i < sizes.size(); ++i) {
      if (derivatives[i] != nullptr) std::fill_n(derivatives[i], 2 * sizes[i], 0.0);
    }
    return true;
  }
  const double weight = 1.0 / (kFeatureSigmaPx * keypoint_->scale);
  error = weight * (*pixel - keypoint_->pixel.cast<double>());
  if (view.bundle->has_crop_shifts()) error += weight * view.values.tail<2>();
  if (!is_linearised) return true;

  by_camera_point *= weight;
  const Lens::Jacobian by_displaced = by_camera_point * camera_R_world;
  const Lens::Jacobian by_direction = view.shutter.by_offset(row, by_displaced);
  if (derivatives[0] != nullptr) {
    auto by_view = start_view_derivative<2>(view, weight, derivatives[0]);
    by_view.leftCols<3>() = -inverse_range * by_direction;
    by_view.middleCols<3>(3) = by_displaced.rowwise().cross(displaced);
    if (view.bundle->readout_turn_sigma_rad > 0.0)
      by_view.middleCols<3>(6) = view.shutter.time_of(row) * by_displaced.rowwise().cross(direction);
  }
  if (view.bundle->models_vibration) {
    const ShakeSpline spline(row, lens.calibration());
    const Lens::Jacobian by_turn = by_camera_point.rowwise().cross(in_camera);
    for (int k = 0; k < 3; ++k) {
      const std::ptrdiff_t first = 6 + 3 * (spline.first_knot + k);
      error += spline.weights[k] * (by_turn * view.values.segment<3>(first));
      if (derivatives[0] != nullptr) Block<2, 3>(derivatives[0] + 2 * first) = spline.weights[k] * by_turn;
    }
  }
  if (derivatives[1] != nullptr) {
    Block<2, 3> by_point(derivatives[1]);
    by_point = by_direction * point_->by_unknowns(centre);
    by_point.col(2) += by_displaced * view.shutter.displacement(row, Eigen::Vector3d::Zero(), 1.0 / point_->range());
  }
  if (derivatives[2] != nullptr) {
    Block<2, kOpticsTerms> by_optics(derivatives[2]);
    by_optics.leftCols<Lens::kTerms>() = weight * lens.by_terms(in_camera, *pixel);
    by_optics.col(Rig::kReadout) = by_displaced * view.shutter_of_a_second.displacement(row, direction, inverse_range);
    by_optics.col(Rig::kGrowth).setZero();
    for (int k = 0; k < kOpticsTerms; ++k) by_optics.col(k) *= view.rig->optics_by_values[k];
  }
  return true;
}

bool AttitudeResidual::evaluate(double* errors, const Derivatives& derivatives) const {
  const SurveyFrame& frame = *view_->frame;
  const SurveyFrame::Attitude& attitude = *frame.attitude;
  const Rig& rig = view_->rig->now;
  const Eigen::Matrix3d level_R_world = rig.level_R_world();
  const Eigen::Vector3d turn = view_->values.segment<3>(3) + rig.terms[Rig::kTimeOffset] * frame.velocity.tail<3>();
  const Eigen::Matrix3d level_R_body =
      level_R_world * rotation_from_vector(turn) * frame.world_T_camera->linear() * rig.body_R_camera().transpose();
  const Eigen::Matrix3d reported = rotation_from_vector({0.0, 0.0, *heading_rad_}) * attitude.tello_R_body;
  const Eigen::Matrix3d whitener = attitude.sigmas_rad.inverse().matrix().asDiagonal() * reported.transpose();
  Block<3, 1>{errors} = whitener * vector_of(level_R_body * reported.transpose());
  if (derivatives[0] != nullptr) {
    Block<3, Eigen::Dynamic> by_view(derivatives[0], 3, view_->values.size());
    by_view.setZero();
    by_view.middleCols<3>(3) = whitener * level_R_world;
  }
  if (derivatives[1] != nullptr) {
    Block<3, kMountingTerms> by_mounting(derivatives[1]);
    by_mounting << -level_R_body, level_R_world * frame.velocity.tail<3>(), Eigen::Matrix<double, 3, 2>::Identity();
    by_mounting = (whitener * by_mounting).eval() * rig.prior_sigmas.tail<kMountingTerms>().asDiagonal();
  }
  if (derivatives[2] != nullptr) Block<3, 1>{derivatives[2]} = -whitener.col(2);
  return true;
}

bool PriorResidual::evaluate(double* errors, const Derivatives& derivatives) const {
  const int count = rows();
  const int first = block_.size - count;
  if (derivatives[0] != nullptr) std::fill_n(derivatives[0], block_.size * count, 0.0);
  for (int i = 0; i < count; ++i) {
    errors[i] = (block_.unknowns[first + i] + offsets_[i]) * weights_[i];
    if (derivatives[0] != nullptr) derivatives[0][(first + i) * count + i] = weights_[i];
  }
  return true;
}

}  // namespace tellonav::mapping
