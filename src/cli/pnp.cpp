#include <chrono>
#include <set>

#include "camera/files/frame_input.h"
#include "cli/commands.h"
#include "cli/output.h"
#include "config/correspondence_file.h"
#include "npnp/ambiguity.h"
#include "npnp/paper.h"

namespace tellonav::cli {

namespace {

Json json_of(const npnp::Pose& pose) {
  return {{"R", to_json(pose.camera_R_world)}, {"t", to_json(pose.camera_t_world)}};
}

}  // namespace

int pnp(const PnpArguments& arguments) {
  const std::string path = arguments.file == "-" ? "/dev/stdin" : arguments.file;
  std::optional<Lens> lens;
  if (!arguments.calibration.empty()) lens.emplace(CalibratedInput(arguments.calibration).as_written());
  const std::vector<LabelledProblem> problems = read_correspondences(path, lens ? &*lens : nullptr);
  const npnp::Options options{.method = arguments.method == "barrier" ? npnp::Method::barrier : npnp::Method::npnp};
  const auto solve = [&](const LabelledProblem& problem) {
    return arguments.method == "paper" ? npnp::paper::solve(problem.correspondences)
                                       : npnp::solve(problem.correspondences, options);
  };
  solve(problems.front());  // A warm-up, so that the first timing does not include loading the code.

  int status = kDone;
  std::set<std::string_view> printed_warnings;
  for (const LabelledProblem& problem : problems) {
    const auto start = std::chrono::steady_clock::now();
    const npnp::Solution solution = solve(problem);
    const std::chrono::duration<double, std::micro> elapsed = std::chrono::steady_clock::now() - start;

    Json line{{"problem", problem.label}, {"status", to_string(solution.status)}};
    if (solution.status == npnp::Status::degenerate) {
      line["reason"] = to_string(solution.degeneracy);
      status = kFailed;
    } else {
      line.update(json_of(solution));
      line.update({{"cost", solution.cost},
                   {"lower_bound", solution.lower_bound},
                   {"newton_steps", solution.newton_steps},
                   {"barrier_steps", solution.barrier_steps},
                   {"solve_us", elapsed.count()}});
      for (const npnp::Pose& other : npnp::other_poses(problem.correspondences, solution))
        line["other_poses"].push_back(json_of(other));
    }
    const auto warn = [&](const char* name, const char* text) {
      line["warnings"].push_back(name);
      if (printed_warnings.insert(name).second)
        fmt::print(stderr, "warning: problem {}: {}\n", in_quotes(problem.label), text);
    };
    if (!lens && looks_like_pixels(problem))
      warn("looks_like_pixels",
           "x and y look like pixels, not points on the plane z = 1. Give the camera's --calibration.");
    if (line.contains("other_poses"))
      warn("ambiguous",
           "this pose is one of several that fit; see other_poses. Add points, further apart or off the plane.");
    fmt::print("{}", to_line(line));
  }
  return status;
}

}  // namespace tellonav::cli
