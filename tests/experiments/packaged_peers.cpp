// MRPT, OpenGV and CSDP.
#include <mrpt/vision/pnp_algos.h>

#include <csdp/declarations.h>
#include <deque>
#include <opengv/absolute_pose/CentralAbsoluteAdapter.hpp>
#include <opengv/absolute_pose/methods.hpp>

#include "experiments/methods.h"
#include "npnp/moment_problem.h"

/// CSDP's defaults, but silent.
extern "C" void initparams(paramstruc* params, int* pprintlevel) {
  *params = {1e-8, 1e-8, 1e-8, 1e8, 1e8, 100, 0.9, 0.97, 1e-8, 1e-8, 1, 0, 0, 1.0, 0};
  *pprintlevel = 0;
}

namespace tellonav::experiments {
namespace {

using mrpt::vision::pnp::CPnP;

std::optional<Answer> best_of(const Matches& matches, const std::vector<Answer>& answers) {
  const auto best = std::min_element(answers.begin(), answers.end(), [&](const Answer& a, const Answer& b) {
    return cost_of(matches, a) < cost_of(matches, b);
  });
  return best == answers.end() ? std::nullopt : std::optional(*best);
}

/// MRPT returns a quaternion without its w, so both signs are tried.
std::optional<Answer> by_mrpt(const Matches& matches, decltype(&CPnP::dls) method, double scale = 1.0) {
  const int count = static_cast<int>(matches.size());
  Eigen::MatrixXd points(count, 3);
  Eigen::MatrixXd rays(count, 3);
  for (int i = 0; i < count; ++i) {
    points.row(i) = scale * matches[i].point;
    rays.row(i) = matches[i].ray;
  }
  Eigen::MatrixXd camera = Eigen::MatrixXd::Identity(3, 3);
  Eigen::MatrixXd pose = Eigen::MatrixXd::Zero(6, 1);
  try {
    if (!(CPnP().*method)(points, rays, count, camera, pose)) return std::nullopt;
  } catch (const std::exception&) {
    return std::nullopt;
  }
  const double w = std::sqrt(std::max(0.0, 1.0 - pose.bottomRows(3).squaredNorm()));
  const auto with = [&](double sign) {
    return Answer(Eigen::Quaterniond(sign * w, pose(3), pose(4), pose(5)).normalized().matrix(),
                  pose.topRows(3) / scale);
  };
  return best_of(matches, {with(1.0), with(-1.0)});
}

/// One block of one of CSDP's constraint matrices. Its lists count from one.
struct SparseBlock {
  std::vector<double> values{0.0};
  std::vector<int> rows{0};
  std::vector<int> columns{0};
  sparseblock block{};
};

}  // namespace

std::optional<Answer> mrpt_dls(const Matches& matches) { return by_mrpt(matches, &CPnP::dls); }
std::optional<Answer> mrpt_rpnp(const Matches& matches) { return by_mrpt(matches, &CPnP::rpnp); }
// In metres it stops a centimetre short, at a fixed cost.
std::optional<Answer> mrpt_lhm(const Matches& matches) { return by_mrpt(matches, &CPnP::lhm, 1e4); }

std::optional<Answer> opengv_upnp(const Matches& matches) {
  opengv::bearingVectors_t rays;
  opengv::points_t points;
  for (const npnp::Correspondence& c : matches) {
    rays.push_back(c.ray.normalized());
    points.push_back(c.point);
  }
  std::vector<Answer> answers;
  for (const auto& pose : opengv::absolute_pose::upnp(opengv::absolute_pose::CentralAbsoluteAdapter(rays, points)))
    answers.emplace_back(pose.leftCols<3>().transpose(), -pose.leftCols<3>().transpose() * pose.col(3));
  return best_of(matches, answers);
}

// The moments are start + free * z, which meets the equalities. CSDP minimises a . z with sum of z_i A_i - C >= 0.
npnp::Solution solve_by_csdp(const Matches& matches) {
  const npnp::paper::MomentProblem problem(matches);
  static const Eigen::MatrixXd kFree = problem.equalities.fullPivLu().kernel();
  const Eigen::VectorXd& start = npnp::paper::starting_moments();
  const int unknowns = static_cast<int>(kFree.cols());
  std::vector<double> costs(unknowns + 1);
  std::vector<constraintmatrix> constraints(unknowns + 1);
  std::array<Eigen::MatrixXd, 2> constants;
  std::array<blockrec, 3> blocks{};
  std::deque<SparseBlock> storage;
  for (int b = 2; b >= 1; --b) {
    const auto& block = problem.blocks[b - 1];
    constants[b - 1] = -block.at(start);
    blocks[b] = {{.mat = constants[b - 1].data()}, MATRIX, block.size};
    for (int i = 1; i <= unknowns; ++i) {
      costs[i] = problem.cost.dot(kFree.col(i - 1));
      const Eigen::MatrixXd matrix = block.at(kFree.col(i - 1));
      SparseBlock& sparse = storage.emplace_back();
      for (int k = 0; k < matrix.size(); ++k) {
        if (matrix(k) == 0.0 || k % block.size > k / block.size) continue;
        sparse.values.push_back(matrix(k));
        sparse.rows.push_back(1 + k % block.size);
        sparse.columns.push_back(1 + k / block.size);
      }
      const int entries = static_cast<int>(sparse.values.size()) - 1;
      sparse.block = {constraints[i].blocks,
                      nullptr,
                      sparse.values.data(),
                      sparse.rows.data(),
                      sparse.columns.data(),
                      entries,
                      b,
                      block.size,
                      i};
      if (entries > 0) constraints[i].blocks = &sparse.block;
    }
  }
  const int size = blocks[1].blocksize + blocks[2].blocksize;
  blockmatrix primal{};
  blockmatrix slack{};
  double* z = nullptr;
  double below = 0.0;
  double above = 0.0;
  initsoln(size, unknowns, {2, blocks.data()}, costs.data(), constraints.data(), &primal, &z, &slack);
  easy_sdp(size, unknowns, {2, blocks.data()}, costs.data(), constraints.data(), problem.cost.dot(start), &primal, &z,
           &slack, &below, &above);
  npnp::Solution solution = problem.solution_at(start + kFree * Eigen::Map<Eigen::VectorXd>(z + 1, unknowns), below);
  free_mat(primal);
  free_mat(slack);
  std::free(z);
  return solution;
}

}  // namespace tellonav::experiments
