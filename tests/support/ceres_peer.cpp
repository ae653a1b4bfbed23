#include "support/ceres_peer.h"

#include <ceres/cost_function.h>
#include <ceres/covariance.h>
#include <ceres/evaluation_callback.h>
#include <ceres/loss_function.h>
#include <ceres/problem.h>
#include <ceres/solver.h>

#include "sim/random.h"

namespace tellonav::testing {
namespace {

using least_squares::Problem;

/// Ceres writes the unknowns into the problem before it calls the callback, so the residual needs no arguments.
class CeresCost : public ceres::CostFunction {
 public:
  CeresCost(const Problem& problem, const Problem::Term& term) : term_(&term) {
    set_num_residuals(term.residual->rows());
    for (const int block : term.blocks) {
      if (block != Problem::kNoBlock) mutable_parameter_block_sizes()->push_back(problem.blocks[block].size);
    }
  }

  bool Evaluate(const double* const* /*unknowns*/, double* errors, double** by_rows) const override {
    static thread_local std::array<std::array<double, 2048>, least_squares::kBlocksOfAResidual> by_columns;
    least_squares::Derivatives derivatives{};
    for (std::size_t i = 0, given = 0; i < derivatives.size() && by_rows != nullptr; ++i) {
      if (term_->blocks[i] != Problem::kNoBlock && by_rows[given++] != nullptr) derivatives[i] = by_columns[i].data();
    }
    if (!term_->residual->evaluate(errors, derivatives)) return false;
    for (std::size_t i = 0, given = 0; i < derivatives.size();
         given += term_->blocks[i++] != Problem::kNoBlock ? 1 : 0) {
      if (derivatives[i] == nullptr) continue;
      const int size = parameter_block_sizes()[given];
      for (int row = 0; row < num_residuals(); ++row) {
        for (int k = 0; k < size; ++k) by_rows[given][row * size + k] = derivatives[i][k * num_residuals() + row];
      }
    }
    return true;
  }

 private:
  const Problem::Term* term_;
};

struct CeresProblem : ceres::EvaluationCallback {
  explicit CeresProblem(const Problem& ours) : prepare(ours.prepare), problem(options_with(this)) {
    for (const auto& [unknowns, size, role] : ours.blocks) {
      problem.AddParameterBlock(unknowns, size);
      if (role == Problem::Role::held) problem.SetParameterBlockConstant(unknowns);
    }
    for (const Problem::Term& term : ours.terms) {
      std::vector<double*> blocks;
      for (const int block : term.blocks) {
        if (block != Problem::kNoBlock) blocks.push_back(ours.blocks[block].unknowns);
      }
      ceres::LossFunction* loss = nullptr;
      if (term.loss.kind == least_squares::Loss::Kind::huber) loss = new ceres::HuberLoss(term.loss.scale);
      if (term.loss.kind == least_squares::Loss::Kind::cauchy) loss = new ceres::CauchyLoss(term.loss.scale);
      problem.AddResidualBlock(new CeresCost(ours, term), loss, blocks);
    }
  }

  static ceres::Problem::Options options_with(ceres::EvaluationCallback* callback) {
    ceres::Problem::Options options;
    options.evaluation_callback = callback;
    return options;
  }
  void PrepareForEvaluation(bool /*with_jacobians*/, bool /*is_new_point*/) override { prepare(); }

  std::function<void()> prepare;
  ceres::Problem problem;
};

}  // namespace

void minimise_with_ceres(const Problem& problem, int max_iterations, double tolerance) {
  CeresProblem peer(problem);
  ceres::Solver::Options options;
  options.linear_solver_ordering = std::make_shared<ceres::ParameterBlockOrdering>();
  for (const auto& [unknowns, size, role] : problem.blocks)
    options.linear_solver_ordering->AddElementToGroup(unknowns, role == Problem::Role::eliminated ? 0 : 1);
  options.linear_solver_type = ceres::SPARSE_SCHUR;
  options.max_num_iterations = max_iterations;
  options.function_tolerance = tolerance;
  options.initial_trust_region_radius = 1e7;
  options.logging_type = ceres::SILENT;
  ceres::Solver::Summary summary;
  ceres::Solve(options, &peer.problem, &summary);
  problem.prepare();
}

Eigen::MatrixXd covariance_by_ceres(const Problem& problem, int block) {
  CeresProblem peer(problem);
  const auto& [unknowns, size, role] = problem.blocks[block];
  ceres::Covariance covariance({});
  Eigen::MatrixXd result(size, size);
  if (!covariance.Compute(std::vector<const double*>{unknowns}, &peer.problem) ||
      !covariance.GetCovarianceBlock(unknowns, unknowns, result.data()))
    throw std::runtime_error("Ceres found no covariance");
  return result;
}

RingOfKeyframes::RingOfKeyframes(int keyframes, int points, int seed) {
  sim::Random random(seed);
  const auto noise = [&](double size) {
    Eigen::Vector3d values;
    for (double& value : values) value = random.uniform(-size, size);
    return values;
  };
  const Calibration camera{640, 480, 500.0, 500.0, 320.0, 240.0};
  const Lens lens(camera);
  bundle.rig.initial_lens = Lens::adjusted(camera, 0.01 * Lens::Terms::Unit(0));
  bundle.rig.prior_sigmas.head<5>().setConstant(0.05);
  bundle.readout_turn_sigma_rad = 0.001;
  std::vector<Eigen::Vector3d> truth;
  for (int i = 0; i < points; ++i) {
    const double angle = random.uniform(0.0, radians(360.0));
    truth.emplace_back(3.0 * Eigen::Vector3d(std::cos(angle), std::sin(angle), 0.0) + noise(0.7));
    bundle.points.push_back({truth.back() + noise(0.03), 2.0, 30.0});
  }
  for (int i = 0; i < keyframes; ++i) {
    const double angle = radians(360.0) * i / keyframes;
    const Pose pose = mounted_camera(Eigen::Vector3d(std::cos(angle), std::sin(angle), 0.0) + noise(0.2),
                                     Eigen::Vector3d(0.0, 0.0, angle) + noise(0.1));
    mapping::SurveyFrame& frame = frames.emplace_back();
    frame.held = i < 2;
    frame.world_T_camera =
        frame.held ? pose
                   : make_pose(rotation_from_vector(noise(0.005)) * pose.linear(), pose.translation() + noise(0.02));
    for (int point = 0; point < points; ++point) {
      const auto pixel = lens.project(pose.inverse() * truth[point]);
      if (!pixel || pixel->minCoeff() < 0.0 || pixel->x() > camera.width || pixel->y() > camera.height) continue;
      const Eigen::Vector2d error = noise(random.below(20) == 0 ? 10.0 : 0.7).head<2>();
      frame.keypoints.push_back({point, (*pixel + error).cast<float>(), 1.0F});
    }
  }
}

}  // namespace tellonav::testing
