#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <future>

#include "bench/bench.h"
#include "camera/frame_source.h"

namespace tellonav::bench {

void Report::heading(const std::string& text) { fmt::print("\n{}\n", text); }

void Report::note(const std::string& name, const std::string& figure) {
  fmt::print("  {:<42}{}\n", name, figure);
  std::fflush(stdout);
}

void Report::check(const std::string& name, const std::string& figure, const std::string& target, bool met) {
  note(name, fmt::format("{:<45} {} {}", figure, met ? "meets" : "MISSES", target));
  all_met_ = all_met_ && met;
}

std::vector<double> race(const std::vector<std::function<void()>>& jobs, int rounds) {
  std::vector<double> least(jobs.size(), 1e9);
  for (int round = 0; round < rounds; ++round) {
    for (std::size_t i = 0; i < jobs.size(); ++i) {
      const double start_s = monotonic_now_s();
      jobs[i]();
      least[i] = std::min(least[i], monotonic_now_s() - start_s);
    }
  }
  return least;
}

void for_each_seed(int count, const std::function<void(int)>& job) {
  if (const char* only = std::getenv("TELLONAV_SEED")) return job(std::stoi(only));
  std::atomic<int> taken = 0;
  const auto work = [&] {
    for (int seed = 0; (seed = ++taken) <= count;) job(seed);
  };
  auto other = std::async(std::launch::async, work);
  work();
  other.get();
}

}  // namespace tellonav::bench

int main(int argc, char** argv) {
  using namespace tellonav::bench;
  const std::vector<std::pair<std::string, void (*)(Report&)>> parts{
      {"solver", solver},     {"tracking", tracking},     {"search", search},       {"flight", flight},
      {"flaws", flaws},       {"curves", curves},         {"faults", faults},       {"survey", survey},
      {"features", features}, {"teach", teach},           {"refine", refine},       {"markerless", markerless},
      {"walks", walks},       {"sigma", sigma},           {"days", days},           {"lounge", lounge},
      {"euroc", euroc},       {"stabilised", stabilised}, {"obstacles", obstacles}, {"blank", blank},
      {"labels", labels},     {"adjustment", adjustment}};
  const std::vector<std::string> chosen(argv + 1, argv + argc);
  Report report;
  std::size_t ran = 0;
  for (const auto& [name, run] : parts) {
    if (!chosen.empty() && std::find(chosen.begin(), chosen.end(), name) == chosen.end()) continue;
    run(report);
    ++ran;
  }
  if (ran < chosen.size()) {
    fmt::print(stderr, "There is no such benchmark. `./dev help` lists them.\n");
    return 2;
  }
  return report.all_met() ? 0 : 1;
}
