#include "mapping/bundle_adjustment/adjuster/costs.h"

#include "geometry/angles.h"

namespace tellonav::mapping {
namespace {

constexpr double kAttitudeSigmaRad = radians(0.6);  // Whole degrees, and the pull of its own acceleration.
constexpr double kUnseenSigmas = 30.0;

template <int Rows, int Columns>
using Block = Eigen::Map<Eigen::Matrix<double, Rows, Columns, Columns == 1 ? Eigen::ColMajor : Eigen::RowMajor>>;

Vector6d step_at(const double* unknowns) { return Eigen::Map<const Vector6d>(unknowns); }

double readout_at(const Rig& rig, const double* optics) {
  return rig.first_readout_s + optics[Rig::kReadout] * rig.doubts[Rig::kReadout];
}

/// What markers and features share: the errors, and their derivatives by the view and the optics. `shear` is the
/// error that a second of readout adds.
template <typename TrackObservation, int Rows = TrackObservation::kRows>
void fill_errors(const TrackObservation& sight, const Eigen::Matrix<double, Rows, 1>& shear, double readout_s,
                 double weight, const Bundle& bundle, const Lens& lens, const double* const* unknowns, double* errors,
                 double** derivatives) {
  const Rig& rig = bundle.rig;
  const int shared = sight.shakes - kGrowthAt;
  const int shakes = bundle.shaken ? sight.shakes : 0;
  Block<Rows, 1> error(errors);
  error = sight.a.col(shared + kFrameUnknowns) + readout_s * shear +
          unknowns[2][Rig::kGrowth] * rig.doubts[Rig::kGrowth] * sight.a.col(sight.shakes);
  for (int k = 0; k < shakes; ++k) error += unknowns[0][6 + sight.first_shake + k] * sight.a.col(k);
  error *= weight;
  if (derivatives != nullptr && derivatives[0] != nullptr) {
    Block<Rows, Eigen::Dynamic> by_view(derivatives[0], Rows, view_size(bundle));
    by_view.setZero();
    by_view.template leftCols<6>() = weight * sight.a.template middleCols<6>(shared + kPoseAt);
    for (int k = 0; k < shakes; ++k) by_view.col(6 + sight.first_shake + k) = weight * sight.a.col(k);
  }
  if (derivatives != nullptr && derivatives[2] != nullptr) {
    Block<Rows, kOpticsTerms> by_optics(derivatives[2]);
    by_optics << sight.a.template middleCols<Lens::kTerms>(shared + kLensAt) * kLensSigmas.cwiseInverse().asDiagonal(),
        shear, sight.a.col(sight.shakes);
    // The focal length's term and the centre's are shares of the first guess, not of the present one.
    by_optics.template leftCols<3>() *= rig.first_lens.fx / lens.calibration().fx;
    for (int k = 0; k < kOpticsTerms; ++k) by_optics.col(k) *= weight * rig.doubts[k];
  }
}

}  // namespace

Eigen::Vector3d vector_of(const Eigen::Matrix3d& rotation) {
  const Eigen::AngleAxisd turn(rotation);
  return turn.angle() * turn.axis();
}

const Lens& LensCache::at(const Rig& rig, const double* optics) {
  const Lens::Terms terms = Eigen::Map<const Lens::Terms>(optics).cwiseProduct(rig.doubts.head<Lens::kTerms>());
  if (!lens_ || terms != terms_) lens_.emplace(Lens::adjusted(rig.first_lens, terms));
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
  MarkerObservation sight(marker, detection_->corners, *bundle_->dictionary, lens.calibration());
  if (!sight.linearise(lens, apply_step(*frame_->world_T_camera, step_at(unknowns[0])))) return false;

  const double weight = 1.0 / (bundle_->noise * std::sqrt(sight.noise_variance));
  fill_errors(sight, shear_, readout_at(rig, optics) - frame_->undone_readout_s, weight, *bundle_, lens, unknowns,
              errors, derivatives);
  if (derivatives != nullptr && derivatives[1] != nullptr)
    Block<8, 6>{derivatives[1]} = sight.b * (weight * offset_sigmas(marker).cwiseInverse()).asDiagonal();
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

KeypointCost::KeypointCost(const SurveyFrame& frame, const Keypoint& spot, const AnchoredPoint& point,
                           const Bundle& bundle, LensCache& lenses)
    : frame_(&frame), spot_(&spot), point_(&point), bundle_(&bundle), lenses_(&lenses) {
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
  FeatureObservation sight({point.seen_from(centre), spot_->pixel.cast<double>()}, spot_->scale,
                           Eigen::Vector3d::Zero());
  if (!sight.linearise(lens, view)) {
    // One wrong match among thousands must not stop the solve.
    std::fill_n(errors, 2, kUnseenSigmas);
    for (int i = 0; i < 3 && derivatives != nullptr; ++i) {
      if (derivatives[i] != nullptr) std::fill_n(derivatives[i], 2 * parameter_block_sizes()[i], 0.0);
    }
    return true;
  }
  auto by_shift = sight.a.middleCols<3>(sight.shakes - kGrowthAt + kPoseAt);
  const Eigen::Matrix<double, 2, 3> by_ray = -by_shift;
  by_shift *= point.nearness();
  const Eigen::Vector2d shear = (spot_->pixel.y() / static_cast<double>(lens.calibration().height) - 0.5) *
                                sight.a.middleCols<6>(sight.shakes - kGrowthAt + kPoseAt) * frame_->velocity;
  const double weight = 1.0 / std::sqrt(sight.noise_variance);
  fill_errors(sight, shear, readout_at(bundle_->rig, unknowns[2]), weight, *bundle_, lens, unknowns, errors,
              derivatives);
  if (derivatives != nullptr && derivatives[1] != nullptr)
    Block<2, 3>{derivatives[1]} = weight * by_ray * point.by_unknowns(centre);
  return true;
}

AttitudeCost::AttitudeCost(const SurveyFrame& frame, const Bundle& bundle) : frame_(&frame), rig_(&bundle.rig) {
  set_num_residuals(3);
  *mutable_parameter_block_sizes() = {view_size(bundle), kSeatTerms, 1};
}

bool AttitudeCost::Evaluate(const double* const* unknowns, double* errors, double** derivatives) const {
  const SurveyFrame::Attitude& attitude = *frame_->attitude;
  const Vector6d doubts = rig_->doubts.tail<kSeatTerms>();
  Rig rig = *rig_;
  rig.terms.tail<kSeatTerms>() = step_at(unknowns[1]).cwiseProduct(doubts);
  const Eigen::Matrix3d level_R_world = rig.level_R_world();
  const Eigen::Vector3d turn = step_at(unknowns[0]).tail<3>() + rig.terms[Rig::kLateness] * frame_->velocity.tail<3>();
  const Eigen::Matrix3d level_R_body =
      level_R_world * rotation_from_vector(turn) * frame_->world_T_camera->linear() * rig.body_R_camera().transpose();
  const Eigen::Matrix3d reported = rotation_from_vector({0.0, 0.0, *unknowns[2]}) * attitude.tello_R_body;
  Block<3, 1>{errors} = vector_of(level_R_body * reported.transpose()) / kAttitudeSigmaRad;
  if (derivatives == nullptr) return true;

  if (derivatives[0] != nullptr) {
    Block<3, Eigen::Dynamic> by_view(derivatives[0], 3, parameter_block_sizes()[0]);
    by_view.setZero();
    by_view.middleCols<3>(3) = level_R_world / kAttitudeSigmaRad;
  }
  if (derivatives[1] != nullptr) {
    Block<3, kSeatTerms> by_seat(derivatives[1]);
    by_seat << -level_R_body, level_R_world * frame_->velocity.tail<3>(), Eigen::Matrix<double, 3, 2>::Identity();
    for (int k = 0; k < kSeatTerms; ++k) by_seat.col(k) *= doubts[k] / kAttitudeSigmaRad;
  }
  if (derivatives[2] != nullptr) Block<3, 1>{derivatives[2]} = Eigen::Vector3d(0.0, 0.0, -1.0 / kAttitudeSigmaRad);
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
