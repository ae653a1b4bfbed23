#include <chrono>

#include "cli/commands.h"
#include "cli/output.h"
#include "config/correspondence_file.h"
#include "npnp/paper.h"

namespace tellonav::cli {

int pnp(const PnpArguments& arguments) {
  const std::string path = arguments.file == "-" ? "/dev/stdin" : arguments.file;
  const std::vector<LabelledProblem> problems = parse_correspondences(read_text_file(path, kMostCorrespondenceBytes));
  const npnp::Options options{.method = arguments.method == "barrier" ? npnp::Method::barrier : npnp::Method::npnp};
  const auto solve = [&](const LabelledProblem& problem) {
    return arguments.method == "paper" ? npnp::paper::solve(problem.correspondences)
                                       : npnp::solve(problem.correspondences, options);
  };
  solve(problems.front());  // So that the first time is not one of loading code.

  int status = kDone;
  for (const LabelledProblem& problem : problems) {
    const auto start = std::chrono::steady_clock::now();
    const npnp::Solution solution = solve(problem);
    const std::chrono::duration<double, std::micro> elapsed = std::chrono::steady_clock::now() - start;

    Json line{{"problem", problem.label}, {"status", to_string(solution.status)}};
    if (solution.status == npnp::Status::degenerate) {
      line["reason"] = to_string(solution.degeneracy);
      status = kFailed;
    } else {
      line.update({{"R", to_json(solution.camera_R_world)},
                   {"t", to_json(solution.camera_t_world)},
                   {"cost", solution.cost},
                   {"lower_bound", solution.lower_bound},
                   {"newton_steps", solution.newton_steps},
                   {"barrier_steps", solution.barrier_steps},
                   {"solve_us", elapsed.count()}});
    }
    fmt::print("{}", to_line(line));
  }
  return status;
}

}  // namespace tellonav::cli
