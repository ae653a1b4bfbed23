// A bundle adjustment as a least-squares problem: its unknowns, its residuals with their robust losses, and its sigmas.
#pragma once

#include <deque>

#include "mapping/bundle_adjustment/bundle_adjustment.h"
#include "mapping/bundle_adjustment/residuals.h"

namespace tellonav::mapping {

class BundleProblem {
 public:
  /// The frames and the bundle must outlive it.
  BundleProblem(const std::vector<SurveyFrame*>& frames, Bundle& bundle, const AdjustOptions& options);
  BundleProblem(const BundleProblem&) = delete;
  BundleProblem& operator=(const BundleProblem&) = delete;

  const least_squares::Problem& problem() const { return problem_; }
  /// Writes them into the bundle. It changes the problem, which cannot be solved afterwards.
  void find_sigmas();
  /// Writes the unknowns into the frames and the bundle. The residuals are not valid after this.
  void apply();

 private:
  using Role = least_squares::Problem::Role;
  using Blocks = std::array<int, least_squares::kBlocksOfAResidual>;
  template <typename Unknowns>
  struct WithBlock {
    Unknowns unknowns;
    int block;
  };

  template <typename Residual>
  void add(Residual residual, least_squares::Loss loss, const Blocks& blocks);
  void add_prior(int block, const Eigen::VectorXd& offsets, const Eigen::VectorXd& sigmas,
                 least_squares::Loss loss = {});
  const WithBlock<Vector6d>& marker_of(int id);
  const WithBlock<AnchoredPoint>& point_of(const Keypoint& keypoint, const Eigen::Vector3d& centre);
  void add_view_prior(const SurveyFrame& frame, int block);
  void add_frame(const SurveyFrame& frame);
  void replace_guesses_by_wide_priors();
  double measured_noise() const;

  const std::vector<SurveyFrame*>* frames_;
  Bundle* bundle_;
  least_squares::Loss keypoint_loss_;
  least_squares::Problem problem_;
  RigUnknowns rig_;
  int optics_block_;
  int mounting_block_;
  std::deque<WithBlock<ViewUnknowns>> views_;
  std::map<int, WithBlock<Vector6d>> markers_;
  std::vector<std::optional<WithBlock<AnchoredPoint>>> points_;
  std::deque<WithBlock<AnchoredPoint>> known_points_;
  std::map<int, WithBlock<double>> headings_;
  std::vector<const least_squares::Residual*> detections_;
};

}  // namespace tellonav::mapping
