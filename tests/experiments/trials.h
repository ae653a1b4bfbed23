#pragma once

#include <map>

#include "experiments/datasets.h"

namespace tellonav::experiments {

inline constexpr int kMaxNoisePx = 10;
inline constexpr int kRepeats = 10;
inline constexpr std::size_t kSweptViews = 24;

struct Outcome {
  std::optional<Answer> answer;
  double position_error = 0.0;  ///< Of the camera's centre.
  double angle_error_deg = 0.0;
  double time_us = 0.0;
};

/// Of one method: view by view, and within each, repeat by repeat.
struct Outcomes : std::vector<Outcome> {
  /// Over those with an answer.
  double mean(double Outcome::*measure) const;
  double median(double Outcome::*measure) const;
  int failures() const;
};

using ByMethod = std::map<std::string, Outcomes>;

struct Results {
  const Dataset* dataset;
  std::vector<const Method*> methods;   ///< Those that passed the check on exact input.
  std::map<std::string, double> exact;  ///< For every method: the share of exact views that it solved exactly.
  ByMethod plain;
  ByMethod noisiest;
  std::vector<ByMethod> sweep;  ///< By pixels of noise, on kSweptViews of the views.
};

/// Every method gets the same noisy input, in turn.
Results run_trials(const Dataset& dataset, const std::vector<Method>& methods);

}  // namespace tellonav::experiments
