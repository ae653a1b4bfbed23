#pragma once

#include <functional>
#include <string>
#include <vector>

namespace tellonav::bench {

/// Prints figures beside their targets, and remembers whether any was missed.
class Report {
 public:
  static void heading(const std::string& text);
  static void note(const std::string& name, const std::string& figure);
  void check(const std::string& name, const std::string& figure, const std::string& target, bool met);
  bool all_met() const { return all_met_; }

 private:
  bool all_met_ = true;
};

/// The least time of each job, in seconds, over rounds in which they take turns: a busy machine slows all alike.
std::vector<double> race(const std::vector<std::function<void()>>& jobs, int rounds);

/// Calls `job` with the seeds 1 to `count`, on two threads. If $TELLONAV_SEED is set, with that seed alone.
void for_each_seed(int count, const std::function<void(int)>& job);

void solver(Report& report);
void tracking(Report& report);
void search(Report& report);
void flight(Report& report);
void flaws(Report& report);
void curves(Report& report);
void faults(Report& report);
void adjustment(Report& report);
void survey(Report& report);
void teach(Report& report);
void markerless(Report& report);
void stabilised(Report& report);
void walks(Report& report);
void lounge(Report& report);
void euroc(Report& report);
void sigma(Report& report);
void refine(Report& report);
void days(Report& report);
void features(Report& report);
void obstacles(Report& report);
void blank(Report& report);
void labels(Report& report);

}  // namespace tellonav::bench
