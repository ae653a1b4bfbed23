#include "experiments/verdicts.h"

#include <fmt/core.h>

#include "mapping/statistics.h"

namespace tellonav::experiments {
namespace {

const char* verdict(bool holds) { return holds ? "**Holds.**" : "**Does not hold.**"; }

/// Calls `visit` with the outcomes of each run: every dataset as it is, and the rendered ones at every noise.
void for_each_run(const std::vector<Results>& all, const std::function<void(const ByMethod&)>& visit) {
  for (const Results& results : all) {
    visit(results.plain);
    if (!results.noisiest.empty()) visit(results.noisiest);
    for (const ByMethod& level : results.sweep) visit(level);
  }
}

std::string on_accuracy(const std::vector<Results>& all) {
  std::string head = "| Data |";
  std::string rule = "|---|";
  std::vector<std::string> others;
  for (const Method& method : all_methods()) {
    if (method.family == Method::Family::relaxation || method.name == "NPnP") continue;
    head += " " + others.emplace_back(method.name) + " |";
    rule += "---|";
  }
  std::string rows;
  int comparisons = 0;
  int wins = 0;
  for (const Results& results : all) {
    for (const ByMethod* run : {&results.plain, &results.noisiest}) {
      if (run->empty()) continue;
      rows += "| " + results.dataset->name + (run == &results.plain ? " |" : ", 10 px |");
      const auto ratio = [&](const std::string& name) {
        return run->at(name).mean(&Outcome::position_error) / run->at("NPnP").mean(&Outcome::position_error);
      };
      for (const std::string& name : others) rows += run->contains(name) ? fmt::format(" {:.3g} |", ratio(name)) : " |";
      rows += "\n";
      for (const Method* method : results.methods) {
        if (method->family != Method::Family::in_paper) continue;
        ++comparisons;
        wins += static_cast<int>(ratio(method->name) >= 1.5);
      }
    }
  }
  return fmt::format(
      "## An error 1.5 to 10 times smaller\n\n{} It is at least 1.5 times smaller in {} of {} comparisons with the "
      "paper's peers. Each figure is a method's mean position error over NPnP's; a blank is a method that is not exact "
      "on "
      "such scenes.\n\n{}\n{}\n{}\n",
      verdict(wins == comparisons), wins, comparisons, head, rule, rows);
}

std::string on_sdp(const std::vector<Results>& all) {
  std::vector<double> apart;
  std::map<std::string, double> time_us;
  int dearer = 0;
  for_each_run(all, [&](const ByMethod& run) {
    if (!run.contains("SDP")) return;
    for (std::size_t i = 0; i < run.at("SDP").size(); ++i) {
      const Answer& ours = run.at("NPnP")[i].answer.value();
      const Answer& theirs = run.at("SDP")[i].answer.value();
      apart.push_back(angle_between(ours.world_T_camera.linear(), theirs.world_T_camera.linear()));
      dearer += static_cast<int>(ours.proof->cost > theirs.proof->cost * (1.0 + 1e-6));
      for (const char* name : {"NPnP", "NPnP barrier", "NPnP paper", "SDP"}) time_us[name] += run.at(name)[i].time_us;
    }
  });
  const auto speed = [&](const char* name) { return time_us["SDP"] / time_us[name]; };
  return fmt::format(
      "## The same answer as SDP\n\n{} In {} problems, NPnP's cost was higher than CSDP's in {}. Their rotations "
      "differ by "
      "a median of {:.1g} rad, and {:.1g} at most.\n\n## Up to 3 times faster than SDP\n\n{} Against CSDP, the "
      "algorithm "
      "as written runs at {:.2f}x, the reduced barrier method at {:.0f}x, and the tuned solver at {:.0f}x.\n\n",
      verdict(dearer == 0), apart.size(), dearer, mapping::median_of(apart),
      *std::max_element(apart.begin(), apart.end()), verdict(speed("NPnP paper") > 1.0), speed("NPnP paper"),
      speed("NPnP barrier"), speed("NPnP"));
}

std::string on_steps(const std::vector<Results>& all) {
  std::string rows;
  bool holds = false;
  for (const std::string name : {"NPnP paper", "NPnP barrier", "NPnP"}) {
    std::vector<int> steps;
    for_each_run(all, [&](const ByMethod& run) {
      for (const Outcome& outcome : run.at(name)) steps.push_back(outcome.answer->proof->newton_steps);
    });
    std::sort(steps.begin(), steps.end());
    const auto within = std::count_if(steps.begin(), steps.end(), [](int n) { return n <= 30; });
    if (name == "NPnP paper") holds = 100 * within >= 95 * std::ssize(steps);
    rows += fmt::format("| {} | {} | {} | {} | {:.0f} % |\n", name, steps.front(), steps[steps.size() / 2],
                        steps.back(), 100.0 * static_cast<double>(within) / static_cast<double>(steps.size()));
  }
  return fmt::format(
      "## 15 to 30 Newton steps\n\n{}\n\n| Method | Least | Median | Most | 30 or fewer |\n|---|---|---|---|---|\n{}\n",
      verdict(holds), rows);
}

std::string on_tightness(const std::vector<Results>& all, const std::vector<Hunt>& hunts) {
  int problems = 0;
  int certified = 0;
  for_each_run(all, [&](const ByMethod& run) {
    for (const Outcome& outcome : run.at("NPnP")) {
      ++problems;
      certified += static_cast<int>(outcome.answer->proof->status == npnp::Status::certified);
    }
  });
  std::string rows;
  bool holds = true;
  for (const Hunt& hunt : hunts) {
    holds = holds && hunt.widest_gap_by_csdp <= kLooseGap;
    rows += fmt::format("| {} | {} | {} | {} | {:.2g} | {:.2g} |\n", hunt.family, hunt.tried, hunt.loose,
                        hunt.loose_but_certified, hunt.widest_gap, hunt.widest_gap_by_csdp);
  }
  return fmt::format(
      "## A relaxation that never fails\n\n{} Of the {} problems above, {} are certified. Below, a gap is the optimum "
      "less "
      "the bound, as a share of the points' spread, and counts from {:g}.\n\n| Adversarial search | Tried | With a gap "
      "| "
      "Of those, certified | Widest gap | The same by CSDP |\n|---|---|---|---|---|---|\n{}\n",
      verdict(holds), problems, certified, kLooseGap, rows);
}

}  // namespace

std::string verdicts(const std::vector<Results>& all, const std::vector<Hunt>& hunts) {
  return on_accuracy(all) + on_sdp(all) + on_steps(all) + on_tightness(all, hunts);
}

std::string table_of(const Results& results) {
  const Dataset& dataset = *results.dataset;
  std::string text = fmt::format(
      "## {0}\n\n{1}; {2} frames. Errors are means, with medians in brackets.\n\n![]({0}.png)\n\n| Method | Exact on "
      "exact "
      "input | Added noise, px | Position, {3} | Angle, degrees | Time, us | No answer "
      "|\n|---|---|---|---|---|---|---|\n",
      dataset.name, dataset.description, dataset.views.size(), dataset.unit);
  for (const Method& method : all_methods()) {
    const std::string start = fmt::format("| {} | {:.0f} % |", method.name, 100 * results.exact.at(method.name));
    if (!results.plain.contains(method.name)) text += start + " left out | | | | |\n";
    for (const ByMethod* run : {&results.plain, &results.noisiest}) {
      if (!run->contains(method.name)) continue;
      const Outcomes& o = run->at(method.name);
      text += fmt::format("{} {} | {:.3g} ({:.3g}) | {:.3g} ({:.3g}) | {:.1f} | {} |\n", start,
                          run == &results.plain ? 0 : kMaxNoisePx, o.mean(&Outcome::position_error),
                          o.median(&Outcome::position_error), o.mean(&Outcome::angle_error_deg),
                          o.median(&Outcome::angle_error_deg), o.mean(&Outcome::time_us), o.failures());
    }
  }
  return text + (dataset.rendered ? fmt::format("\n![]({}-path.png)\n\n", dataset.name) : "\n");
}

}  // namespace tellonav::experiments
