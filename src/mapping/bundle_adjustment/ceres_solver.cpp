// Builds and solves the bundle adjustment with Ceres: Levenberg-Marquardt with the Schur complement, and robust losses.
#include <ceres/loss_function.h>
#include <ceres/problem.h>
#include <ceres/solver.h>
#include <glog/logging.h>

#include <deque>
#include <mutex>

#include "mapping/bundle_adjustment/bundle_adjustment.h"
#include "mapping/bundle_adjustment/marginal_variances.h"
#include "mapping/bundle_adjustment/residuals.h"
#include "mapping/statistics.h"

namespace tellonav::mapping {
namespace {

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

class BundleAdjustment {
 public:
  BundleAdjustment(const std::vector<SurveyFrame*>& frames, Bundle& bundle, const AdjustOptions& options)
      : frames_(&frames),
        bundle_(&bundle),
        is_precise_(options.is_precise),
        views_(Eigen::MatrixXd::Zero(view_size(bundle), std::ssize(frames))),
        rig_((bundle.rig.prior_sigmas.array() > 0.0)
                 .select(bundle.rig.terms.cwiseQuotient(bundle.rig.prior_sigmas), 0.0)),
        points_(bundle.points.size()) {
    const bool holds_rig = options.holds_rig;
    add_block(optics(), kOpticsTerms, holds_rig || bundle.rig.prior_sigmas.head<kOpticsTerms>().isZero(0.0));
    add_block(mounting(), kMountingTerms, holds_rig || bundle.rig.prior_sigmas.tail<kMountingTerms>().isZero(0.0));
    add_prior(optics(), kOpticsTerms, kOpticsTerms, 1.0);
    add_prior(mounting(), kMountingTerms, kMountingTerms, 1.0);
    for (int i = 0; i < views_.cols(); ++i) add_frame(*frames[i], views_.col(i).data());
  }

  void solve(int max_iterations) {
    ceres::Solver::Options options;
    // The Schur complement eliminates the points, or the views if there are no points. The work is then linear in their
    // number.
    options.linear_solver_ordering = std::make_shared<ceres::ParameterBlockOrdering>();
    std::vector<double*> all;
    problem_.GetParameterBlocks(&all);
    for (double* block : all) options.linear_solver_ordering->AddElementToGroup(block, 1);
    const std::vector<double*>& first = points_.empty() ? free_views_ : free_points_;
    for (double* block : first) options.linear_solver_ordering->AddElementToGroup(block, 0);
    const std::size_t rest = markers_.size() + (points_.empty() ? 0 : free_views_.size());
    options.linear_solver_type = rest < 100 ? ceres::DENSE_SCHUR : ceres::SPARSE_SCHUR;
    if (first.empty()) options.linear_solver_ordering = nullptr;
    options.max_num_iterations = max_iterations;
    options.function_tolerance = points_.empty() || is_precise_ ? 1e-4 : 1e-3;
    options.initial_trust_region_radius = 1e7;
    options.logging_type = ceres::SILENT;
    ceres::Solver::Summary summary;
    ceres::Solve(options, &problem_, &summary);
  }

  void find_sigmas() {
    ceres::Problem::EvaluateOptions options;
    options.parameter_blocks = points_.empty() ? free_views_ : free_points_;
    const auto eliminated = static_cast<int>(options.parameter_blocks.size());
    options.parameter_blocks.insert(options.parameter_blocks.end(), {optics(), mounting()});
    for (double* block : {optics(), mounting()}) problem_.SetParameterBlockVariable(block);
    for (auto& [id, step] : markers_) {
      if (!bundle_->fixed.contains(id)) options.parameter_blocks.push_back(step.data());
    }
    for (auto& [interval, heading] : headings_) options.parameter_blocks.push_back(&heading);
    if (!points_.empty()) add_views_for_sigmas(options);
    ceres::CRSMatrix derivatives;
    bundle_->variances.clear();
    bundle_->rig.sigmas.setConstant(kInfinity);
    Eigen::MatrixXd& pose_root = bundle_->pose_covariance_root;
    pose_root.setConstant(1, 6 * views_.cols(), kInfinity);
    if (!problem_.Evaluate(options, nullptr, nullptr, nullptr, &derivatives)) return;
    const Eigen::MatrixXd root =
        covariance_root_after_blocks(derivatives, eliminated, points_.empty() ? view_size(*bundle_) : 3);
    const Eigen::VectorXd variances = root.colwise().squaredNorm();
    bundle_->rig.sigmas = variances.head<Rig::kTerms>().cwiseSqrt().cwiseProduct(bundle_->rig.prior_sigmas);
    int at = Rig::kTerms - 6;
    for (const auto& entry : markers_) {
      if (!bundle_->fixed.contains(entry.first)) bundle_->variances[entry.first] = variances.segment<3>(at += 6).sum();
    }
    if (points_.empty()) return;
    pose_root.setZero(root.rows(), 6 * views_.cols());
    Eigen::Index first = root.cols() - std::ssize(free_views_) * views_.rows();
    for (const double* view : free_views_) {
      pose_root.middleCols(6 * ((view - views_.data()) / views_.rows()), 6) = root.middleCols(first, 6);
      first += views_.rows();
    }
  }

  /// Writes the solution back. The residuals are not valid after this.
  void apply() {
    if (!detections_.empty()) bundle_->noise = measured_noise();
    bundle_->rig.terms = rig_.cwiseProduct(bundle_->rig.prior_sigmas);
    for (int i = 0; i < views_.cols(); ++i) {
      SurveyFrame& frame = *(*frames_)[i];
      frame.world_T_camera = apply_step(*frame.world_T_camera, views_.col(i).head<6>());
      if (bundle_->readout_turn_sigma_rad > 0.0) frame.readout_turn += views_.col(i).segment<3>(6);
      if (bundle_->has_crop_shifts()) frame.undo_crop_shift(frame.crop_shift + views_.col(i).tail<2>().cast<float>());
      frame.undo_readout(bundle_->rig.readout_s());
    }
    for (std::size_t i = 0; i < points_.size(); ++i) {
      SurveyPoint& point = bundle_->points[i];
      if (points_[i]) point.position = points_[i]->position(kFurthestOfGuess * point.guessed_range);
    }
    for (const auto& [id, step] : markers_) {
      Marker& marker = bundle_->markers.at(id);
      if (!bundle_->fixed.contains(id)) marker = Marker(id, marker.size_m, apply_step(marker.world_T_marker, step));
    }
  }

 private:
  double* optics() { return rig_.data(); }
  double* mounting() { return &rig_[Rig::kMount]; }

  void add_block(double* block, int size, bool held) {
    problem_.AddParameterBlock(block, size);
    if (held) problem_.SetParameterBlockConstant(block);
  }

  void add_prior(double* block, int size, int count, double sigma) {
    problem_.AddResidualBlock(
        new PriorCost(size, Eigen::VectorXd::Zero(count), Eigen::VectorXd::Constant(count, sigma)), nullptr, block);
  }

  double* block_of_marker(int id) {
    const auto [entry, is_new] = markers_.try_emplace(id, Vector6d::Zero());
    double* block = entry->second.data();
    if (!is_new) return block;
    add_block(block, 6, bundle_->fixed.contains(id));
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
        problem_.AddResidualBlock(new PriorCost(6, offset, sigmas), new ceres::CauchyLoss(2.0 * kOutlierSigmas), block);
      }
    }
    return block;
  }

  /// The priors on guessed ranges are left out, because they are not information. Instead each view gets a prior as
  /// wide as the whole walk, so that the sigmas are finite even if the scale is free.
  void add_views_for_sigmas(ceres::Problem::EvaluateOptions& options) {
    options.parameter_blocks.insert(options.parameter_blocks.end(), free_views_.begin(), free_views_.end());
    Eigen::AlignedBox3d extent;
    for (const SurveyFrame* frame : *frames_) extent.extend(frame->world_T_camera->translation());
    const int size = view_size(*bundle_);
    Eigen::VectorXd sigmas = Eigen::VectorXd::Constant(size, kInfinity);
    sigmas.head<6>().setConstant(10.0 * extent.diagonal().norm() + 1.0);
    for (double* view : free_views_)
      problem_.AddResidualBlock(new PriorCost(size, Eigen::VectorXd::Zero(size), sigmas), nullptr, view);
    problem_.GetResidualBlocks(&options.residual_blocks);
    std::erase_if(options.residual_blocks, [&](ceres::ResidualBlockId id) { return guesses_.contains(id); });
  }

  AnchoredPoint& point_of(const Keypoint& keypoint, const Eigen::Vector3d& centre) {
    if (keypoint.point < 0) {
      AnchoredPoint& known = known_points_.emplace_back(centre, keypoint.position.cast<double>());
      add_block(known.unknowns.data(), 3, true);
      return known;
    }
    std::optional<AnchoredPoint>& point = points_[keypoint.point];
    if (point) return *point;
    const SurveyPoint& given = bundle_->points[keypoint.point];
    const double guess = point.emplace(centre, given.position).range() / given.guessed_range;
    free_points_.push_back(point->unknowns.data());
    // Ceres is much faster when all of a point's residual blocks have two rows.
    guesses_.insert(problem_.AddResidualBlock(
        new PriorCost(3, Eigen::Vector2d(0.0, 1.0 - guess), Eigen::Vector2d(kInfinity, guess * given.guess_sigma)),
        nullptr, free_points_.back()));
    return *point;
  }

  ceres::LossFunction* keypoint_loss() const {
    if (is_precise_) return new ceres::CauchyLoss(kPreciseKeypointSigmas);
    return new ceres::HuberLoss(kOutlierKeypointSigmas);
  }

  /// On the unknowns of a view that follow its step.
  void add_view_prior(const SurveyFrame& frame, double* view) {
    const int size = view_size(*bundle_);
    Eigen::VectorXd offsets = Eigen::VectorXd::Zero(size - 6);
    Eigen::VectorXd sigmas = Eigen::VectorXd::Constant(size - 6, kShakeSigmas);
    if (bundle_->readout_turn_sigma_rad > 0.0) {
      offsets.head<3>() = frame.readout_turn;
      sigmas.head<3>().setConstant(bundle_->readout_turn_sigma_rad);
    }
    if (bundle_->has_crop_shifts()) {
      const auto [errors_px, sigmas_px] = frame.crop_shift_prior(bundle_->crop_shift_sigmas_px);
      offsets.tail<2>() = errors_px;
      sigmas.tail<2>() = sigmas_px;
    }
    problem_.AddResidualBlock(new PriorCost(size, offsets, sigmas), nullptr, view);
  }

  void add_frame(const SurveyFrame& frame, double* view) {
    const int size = view_size(*bundle_);
    const std::size_t before = detections_.size();
    for (const Detection& detection : frame.used) {
      auto cost = std::make_unique<DetectionCost>(frame, detection, *bundle_, lenses_);
      const std::array<const double*, 3> start{view, view, optics()};
      // A corner that the lens cannot project would stop the whole solve.
      if (std::array<double, 8> errors{}; !cost->Evaluate(start.data(), errors.data(), nullptr)) continue;
      detections_.push_back(problem_.AddResidualBlock(cost.release(), new ceres::HuberLoss(kOutlierSigmas), view,
                                                      block_of_marker(detection.id), optics()));
    }
    for (const Keypoint& keypoint : frame.keypoints) {
      AnchoredPoint& point = point_of(keypoint, frame.world_T_camera->translation());
      problem_.AddResidualBlock(new KeypointCost(frame, keypoint, point, *bundle_, lenses_), keypoint_loss(), view,
                                point.unknowns.data(), optics());
    }
    const bool held = frame.held || (detections_.size() == before && frame.keypoints.empty());
    add_block(view, size, held);
    if (!held) free_views_.push_back(view);
    if (!held && size > 6) add_view_prior(frame, view);
    if (!frame.attitude) return;
    const Eigen::Matrix3d level_R_tello = bundle_->rig.level_R_world() * frame.world_T_camera->linear() *
                                          (frame.attitude->tello_R_body * bundle_->rig.body_R_camera()).transpose();
    double& heading = headings_.try_emplace(frame.attitude->interval, yaw_of(level_R_tello)).first->second;
    problem_.AddResidualBlock(new AttitudeCost(frame, *bundle_), new ceres::HuberLoss(kOutlierSigmas), view, mounting(),
                              &heading);
  }

  double measured_noise() const {
    // About the median of chi-squared for a marker's eight residuals, less those that the view absorbs.
    constexpr double kUsualSquares = 5.0;
    std::vector<double> squares;
    for (ceres::ResidualBlockId detection : detections_) {
      if (double cost = 0.0; problem_.EvaluateResidualBlock(detection, false, &cost, nullptr, nullptr))
        squares.push_back(2.0 * cost);
    }
    return std::max(1.0, kSharedErrors * bundle_->noise * std::sqrt(median_of(squares) / kUsualSquares));
  }

  const std::vector<SurveyFrame*>* frames_;
  Bundle* bundle_;
  bool is_precise_;
  Eigen::MatrixXd views_;
  Rig::Terms rig_;
  std::map<int, Vector6d> markers_;
  std::vector<std::optional<AnchoredPoint>> points_;
  std::deque<AnchoredPoint> known_points_;
  std::set<ceres::ResidualBlockId> guesses_;
  std::map<int, double> headings_;
  LensCache lenses_;
  std::vector<double*> free_views_;
  std::vector<double*> free_points_;
  std::vector<ceres::ResidualBlockId> detections_;
  ceres::Problem problem_;
};

void adjust_with_ceres(const std::vector<SurveyFrame*>& frames, Bundle& bundle, const AdjustOptions& options) {
  static std::once_flag silenced;
  std::call_once(silenced, [] { FLAGS_minloglevel = google::GLOG_FATAL; });
  BundleAdjustment adjustment(frames, bundle, options);
  if (options.max_iterations > 0) adjustment.solve(options.max_iterations);
  if (options.finds_sigmas) adjustment.find_sigmas();
  adjustment.apply();
}

}  // namespace
}  // namespace tellonav::mapping

extern "C" [[gnu::visibility("default")]] const tellonav::mapping::Adjuster* tellonav_adjuster() {
  static constexpr tellonav::mapping::Adjuster kAdjuster{tellonav::mapping::adjust_with_ceres};
  return &kAdjuster;
}
