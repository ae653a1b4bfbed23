// Usage: experiments FOLDER
#include <fmt/core.h>

#include <filesystem>

#include "config/output_file.h"
#include "experiments/plots.h"
#include "experiments/verdicts.h"

namespace tellonav::experiments {
namespace {

std::string as_rows(const Matches& matches) {
  std::string text = "X,Y,Z,ray_x,ray_y,ray_z\n";
  for (const npnp::Correspondence& c : matches)
    text += fmt::format("{},{},{},{},{},{}\n", c.point.x(), c.point.y(), c.point.z(), c.ray.x(), c.ray.y(), c.ray.z());
  return text;
}

int run(const std::filesystem::path& folder) {
  std::filesystem::create_directories(folder);
  fmt::print(stderr, "Searching for a gap\n");
  const std::vector<Hunt> hunts = hunt_for_gaps();
  for (std::size_t i = 0; i < hunts.size(); ++i)
    write_file(folder / fmt::format("widest-gap-{}.csv", i + 1), as_rows(hunts[i].widest));

  fmt::print(stderr, "Rendering\n");
  const std::vector<Method> methods = all_methods();
  const std::vector<Dataset> datasets = all_datasets();
  std::vector<Results> all;
  std::string tables;
  for (const Dataset& dataset : datasets) {
    fmt::print(stderr, "Solving {}: {} frames\n", dataset.name, dataset.views.size());
    const Results& results = all.emplace_back(run_trials(dataset, methods));
    tables += table_of(results);
    plot_errors(folder / (dataset.name + ".png"), results);
    if (dataset.rendered) plot_trajectory(folder / (dataset.name + "-path.png"), results);
  }
  const std::string summary = "# The paper's claims\n\n" + verdicts(all, hunts);
  write_file(folder / "results.md", summary + "# Every method\n\n" + tables);
  fmt::print("{}The tables and plots are in {}.\n", summary, (folder / "results.md").string());
  return std::any_of(hunts.begin(), hunts.end(), [](const Hunt& hunt) { return hunt.loose_but_certified > 0; }) ? 1 : 0;
}

}  // namespace
}  // namespace tellonav::experiments

int main(int argc, char** argv) {
  try {
    if (argc != 2) throw std::runtime_error("run it with: ./dev experiments");
    return tellonav::experiments::run(argv[1]);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
