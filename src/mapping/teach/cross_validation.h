// Two-fold cross-validation, by which `refine` checks each change on data that it was not fitted to.
#pragma once

#include <cmath>
#include <functional>
#include <optional>
#include <string>

namespace tellonav {

/// Flights are cut into stretches of this length, which go to the two folds in turn. It is a guess: long enough for
/// the view to change, and short enough for both folds to see each leg of a route.
inline constexpr double kStretchS = 3.0;

inline double stretch_of(double time_s) { return std::floor(time_s / kStretchS); }

/// Half of the flights' time.
struct Fold {
  bool contains(double time_s) const { return std::abs(std::fmod(stretch_of(time_s), 2.0)) == index; }
  Fold other() const { return {1 - index}; }

  int index;
};

/// The sums of some error over the data that were held out.
struct HeldOutErrors {
  double with_old = 0.0;
  double with_new = 0.0;
};

class CrossValidation {
 public:
  /// Fits a new value to the given fold, and measures the errors on the other. It gives zeros if there is too little
  /// data for either.
  using Trial = std::function<HeldOutErrors(Fold)>;

  /// `duration_s` is the time for which the flights have poses.
  explicit CrossValidation(double duration_s);

  /// Whether the new value is better than the old on both folds, and clearly so on average. It adds a line to the
  /// report.
  bool accepts(const std::string& name, const Trial& trial);
  /// Adds a line to the report for a value that is not worth trying.
  void keep(const std::string& name, const std::string& why);
  /// Empty if nothing was tried.
  std::string report() const;

 private:
  double min_gain_;
  std::string lines_;
};

}  // namespace tellonav
