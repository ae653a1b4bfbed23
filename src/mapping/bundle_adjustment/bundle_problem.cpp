#include "mapping/bundle_adjustment/bundle_problem.h"

#include "mapping/least_squares/schur_complement.h"
#include "mapping/statistics.h"

namespace tellonav::mapping {
namespace {

using least_squares::Loss;

// Unless a comment gives another origin, the thresholds in this file are guesses.

// Sigmas are multiplied by this, because the errors of nearby corners and frames are correlated.
constexpr double kSharedErrors = 2.0;
constexpr double kOutlierSigmas = 3.0;          // Where the Huber loss turns from quadratic to linear.
constexpr double kPriorLooseness = 2.0;         // People tend to overrate the accuracy of the maps that they measure.
constexpr double kShakeSigmas = 4.0;            // The prior on vibration, in nominal sigmas: about 0.2 degrees.
constexpr double kOutlierKeypointSigmas = 1.5;  // The Huber threshold for keypoints, of which more are wrong.
// The scale of the Cauchy loss. On real footage, aligned keypoints have a quarter of the nominal noise, and the scale
// that loses 5 % of the efficiency is 2.4 times the noise.
constexpr double kPreciseKeypointSigmas = 0.6;
constexpr double kFurthestOfGuess = 30.0;  // A point near infinity is put at this many times its guessed range.

constexpr int kNoBlock = least_squares::Problem::kNoBlock;
constexpr Loss kHuberLoss{Loss::Kind::huber, kOutlierSigmas};

}  // namespace

BundleProblem::BundleProblem(const std::vector<SurveyFrame*>& frames, Bundle& bundle, const AdjustOptions& options)
    : frames_(&frames),
      bundle_(&bundle),
      keypoint_loss_(options.is_precise ? Loss{Loss::Kind::cauchy, kPreciseKeypointSigmas}
                                        : Loss{Loss::Kind::huber, kOutlierKeypointSigmas}),
      rig_(bundle.rig),
      points_(bundle.points.size()) {
  const auto add_terms = [&](int first, int count) {
    const bool is_held = options.holds_rig || bundle.rig.prior_sigmas.segment(first, count).isZero(0.0);
    const int block = problem_.add_block(&rig_.values[first], count, is_held ? Role::held : Role::kept);
    add_prior(block, Eigen::VectorXd::Zero(count), Eigen::VectorXd::Ones(count));
    return block;
  };
  optics_block_ = add_terms(0, kOpticsTerms);
  mounting_block_ = add_terms(Rig::kMount, kMountingTerms);
  for (const SurveyFrame* frame : frames) add_frame(*frame);
  problem_.prepare = [this] {
    rig_.update();
    for (auto& view : views_) view.unknowns.update();
  };
}

template <typename Residual>
void BundleProblem::add(Residual residual, Loss loss, const Blocks& blocks) {
  problem_.terms.push_back({std::make_unique<Residual>(std::move(residual)), loss, blocks});
}

void BundleProblem::add_prior(int block, const Eigen::VectorXd& offsets, const Eigen::VectorXd& sigmas, Loss loss) {
  add(PriorResidual(problem_.blocks[block], offsets, sigmas), loss, {block, kNoBlock, kNoBlock});
}

const BundleProblem::WithBlock<Vector6d>& BundleProblem::marker_of(int id) {
  const auto [entry, is_new] = markers_.try_emplace(id, WithBlock<Vector6d>{Vector6d::Zero(), kNoBlock});
  auto& [step, block] = entry->second;
  if (!is_new) return entry->second;
  block = problem_.add_block(step.data(), 6, bundle_->fixed.contains(id) ? Role::held : Role::kept);
  if (const auto prior = bundle_->priors.find(id); prior != bundle_->priors.end()) {
    const Pose& now = bundle_->markers.at(id).world_T_marker;
    Vector6d offset;
    offset << now.translation() - prior->second.centre(),
        vector_of(now.linear() * prior->second.world_T_marker.linear().transpose());
    // Position and orientation have separate robust priors: a marker that was slid along its wall still lies flat on
    // it.
    for (const int other : {0, 3}) {
      Vector6d sigmas = kPriorLooseness * offset_sigmas(prior->second);
      sigmas.segment<3>(other).setConstant(kInfinity);
      add_prior(block, offset, sigmas, {Loss::Kind::cauchy, 2.0 * kOutlierSigmas});
    }
  }
  return entry->second;
}

const BundleProblem::WithBlock<AnchoredPoint>& BundleProblem::point_of(const Keypoint& keypoint,
                                                                       const Eigen::Vector3d& centre) {
  if (keypoint.point < 0) {
    known_points_.push_back({{centre, keypoint.position.cast<double>()}, kNoBlock});
    return known_points_.back();
  }
  auto& entry = points_[keypoint.point];
  if (entry) return *entry;
  const SurveyPoint& given = bundle_->points[keypoint.point];
  auto& [point, block] = entry.emplace(WithBlock<AnchoredPoint>{{centre, given.position}, kNoBlock});
  block = problem_.add_block(point.unknowns.data(), 3, Role::eliminated);
  const double guess = point.range() / given.guessed_range;
  add_prior(block, Eigen::VectorXd::Constant(1, 1.0 - guess), Eigen::VectorXd::Constant(1, guess * given.guess_sigma));
  return *entry;
}

// On the unknowns of a view that follow its step.
void BundleProblem::add_view_prior(const SurveyFrame& frame, int block) {
  const int count = view_size(*bundle_) - 6;
  Eigen::VectorXd offsets = Eigen::VectorXd::Zero(count);
  Eigen::VectorXd sigmas = Eigen::VectorXd::Constant(count, kShakeSigmas);
  if (bundle_->readout_turn_sigma_rad > 0.0) {
    offsets.head<3>() = frame.readout_turn;
    sigmas.head<3>().setConstant(bundle_->readout_turn_sigma_rad);
  }
  if (bundle_->has_crop_shifts()) {
    const auto [errors_px, sigmas_px] = frame.crop_shift_prior(bundle_->crop_shift_sigmas_px);
    offsets.tail<2>() = errors_px;
    sigmas.tail<2>() = sigmas_px;
  }
  add_prior(block, offsets, sigmas);
}

void BundleProblem::add_frame(const SurveyFrame& frame) {
  auto& [view, block] = views_.emplace_back(WithBlock<ViewUnknowns>{{frame, *bundle_, rig_}, kNoBlock});
  block = problem_.add_block(view.values.data(), view_size(*bundle_), Role::held);
  const std::size_t before = problem_.terms.size();
  for (const Detection& detection : frame.used) {
    // A corner that the lens cannot project would stop the whole solve.
    if (std::array<double, 8> errors{};
        !DetectionResidual(view, detection, Vector6d::Zero()).evaluate(errors.data(), {}))
      continue;
    const auto& marker = marker_of(detection.id);
    add(DetectionResidual(view, detection, marker.unknowns), kHuberLoss, {block, marker.block, optics_block_});
    detections_.push_back(problem_.terms.back().residual.get());
  }
  for (const Keypoint& keypoint : frame.keypoints) {
    const auto& point = point_of(keypoint, frame.world_T_camera->translation());
    add(KeypointResidual(view, keypoint, point.unknowns), keypoint_loss_, {block, point.block, optics_block_});
  }
  if (!frame.held && problem_.terms.size() > before) {
    problem_.blocks[block].role = points_.empty() ? Role::eliminated : Role::kept;
    if (view.values.size() > 6) add_view_prior(frame, block);
  }
  if (!frame.attitude) return;
  const Eigen::Matrix3d level_R_tello = bundle_->rig.level_R_world() * frame.world_T_camera->linear() *
                                        (frame.attitude->tello_R_body * bundle_->rig.body_R_camera()).transpose();
  const auto [entry, is_new] =
      headings_.try_emplace(frame.attitude->interval, WithBlock<double>{yaw_of(level_R_tello), kNoBlock});
  WithBlock<double>& heading = entry->second;
  if (is_new) heading.block = problem_.add_block(&heading.unknowns, 1, Role::kept);
  add(AttitudeResidual(view, heading.unknowns), kHuberLoss, {block, mounting_block_, heading.block});
}

// The priors on guessed ranges are not information. Instead each view gets a prior as wide as the whole walk, so that
// the sigmas are finite even if the scale is free.
void BundleProblem::replace_guesses_by_wide_priors() {
  std::erase_if(problem_.terms, [&](const auto& term) { return problem_.role_of(term.blocks[0]) == Role::eliminated; });
  Eigen::AlignedBox3d extent;
  for (const SurveyFrame* frame : *frames_) extent.extend(frame->world_T_camera->translation());
  Eigen::VectorXd sigmas = Eigen::VectorXd::Constant(view_size(*bundle_), kInfinity);
  sigmas.head<6>().setConstant(10.0 * extent.diagonal().norm() + 1.0);
  for (const auto& view : views_) add_prior(view.block, Eigen::VectorXd::Zero(sigmas.size()), sigmas);
}

void BundleProblem::find_sigmas() {
  for (const int block : {optics_block_, mounting_block_}) problem_.blocks[block].role = Role::kept;
  if (!points_.empty()) replace_guesses_by_wide_priors();
  least_squares::SchurComplement equations(problem_);
  const bool is_determined = equations.linearise(0.0);
  const auto root_of = [&](int block, int count) -> Eigen::MatrixXd {
    return is_determined ? equations.covariance_root(block, count) : Eigen::MatrixXd::Constant(1, count, kInfinity);
  };
  const Eigen::MatrixXd optics = root_of(optics_block_, kOpticsTerms);
  Rig& rig = bundle_->rig;
  rig.sigmas << optics.colwise().norm().transpose(),
      root_of(mounting_block_, kMountingTerms).colwise().norm().transpose();
  if (is_determined) rig.sigmas.array() *= rig.prior_sigmas.array();
  bundle_->variances.clear();
  for (const auto& [id, marker] : markers_) {
    if (!bundle_->fixed.contains(id)) bundle_->variances[id] = root_of(marker.block, 3).squaredNorm();
  }
  if (points_.empty()) return;
  bundle_->pose_covariance_root.setZero(optics.rows(), 6 * std::ssize(views_));
  for (Eigen::Index i = 0; i < std::ssize(views_); ++i) {
    if (problem_.role_of(views_[i].block) == Role::kept)
      bundle_->pose_covariance_root.middleCols(6 * i, 6) = root_of(views_[i].block, 6);
  }
}

void BundleProblem::apply() {
  if (!detections_.empty()) bundle_->noise = measured_noise();
  bundle_->rig.terms = rig_.values.cwiseProduct(bundle_->rig.prior_sigmas);
  for (std::size_t i = 0; i < views_.size(); ++i) {
    SurveyFrame& frame = *(*frames_)[i];
    const ViewUnknowns& view = views_[i].unknowns;
    frame.world_T_camera = view.world_T_camera;
    if (bundle_->readout_turn_sigma_rad > 0.0) frame.readout_turn += view.values.segment<3>(6);
    if (bundle_->has_crop_shifts()) frame.undo_crop_shift(frame.crop_shift + view.values.tail<2>().cast<float>());
    frame.undo_readout(bundle_->rig.readout_s());
  }
  for (std::size_t i = 0; i < points_.size(); ++i) {
    SurveyPoint& point = bundle_->points[i];
    if (points_[i]) point.position = points_[i]->unknowns.position(kFurthestOfGuess * point.guessed_range);
  }
  for (const auto& [id, step] : markers_) {
    Marker& marker = bundle_->markers.at(id);
    if (!bundle_->fixed.contains(id))
      marker = Marker(id, marker.size_m, apply_step(marker.world_T_marker, step.unknowns));
  }
}

double BundleProblem::measured_noise() const {
  // About the median of chi-squared for a marker's eight residuals, less those that the view absorbs.
  constexpr double kUsualSquares = 5.0;
  std::vector<double> squares;
  for (const least_squares::Residual* detection : detections_) {
    if (Eigen::Matrix<double, 8, 1> errors; detection->evaluate(errors.data(), {}))
      squares.push_back(errors.squaredNorm());
  }
  return std::max(1.0, kSharedErrors * bundle_->noise * std::sqrt(median_of(squares) / kUsualSquares));
}

}  // namespace tellonav::mapping
