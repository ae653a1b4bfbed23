#include "localize/lens_hypotheses.h"

#include <algorithm>

namespace tellonav {
namespace {

constexpr std::array kCommonWidths{320,  352,  424,  480,  640,  720,  752,  800,  848,  960,  1024, 1280, 1296,
                                   1440, 1600, 1640, 1920, 2048, 2304, 2592, 3264, 3280, 3840, 4032, 4608};
// A guess: the principal point's distance from the middle, as a share of the frame.
constexpr double kCentreSigma = 0.025;
constexpr double kOddsOfTheSameSize = 5.0;  // A guess: the prior odds that the file is for frames of this size.
constexpr double kMinOdds = 0.01;           // A guess. Less probable alternatives are not tried.
constexpr std::size_t kMaxHypotheses = 4;   // Each costs one pose refinement, so this bounds the time.
// A guess. Larger tangential terms suggest that they are a fisheye's k3 and k4.
constexpr double kUsualTangential = 0.005;

// The landmarks' errors are correlated, so the likelihood uses the ratio of the squared errors, not their number.
// The exponent is a guess: twice the RMS error gives odds of 1 to 1,000.
constexpr double kLikelihoodExponent = 5.0;
constexpr double kMinErrorPx = 0.15;  // A guess at the noise floor, so that two nearly exact fits count as equal.
constexpr double kDecisiveProbability = 0.9;  // A guess: odds of nine to one.
constexpr int kPosesBetweenTrials = 8;        // A guess, to save time.

/// The likelihood of the principal point. It has heavy tails, because a poor calibration can put that point anywhere.
double likelihood_of_centre(const Calibration& c) {
  const double off = std::hypot(c.cx / c.width - 0.5, c.cy / c.height - 0.5) / kCentreSigma;
  return std::pow(1.0 + 0.25 * off * off, -3.0);
}

}  // namespace

LensHypotheses::LensHypotheses(const Calibration& written, int width, int height, int shrink) {
  const Calibration used = resized(written, width, height).value_or(written);
  std::vector<std::pair<double, Calibration>> alternatives;
  if (written.model_is_assumed) {
    Calibration& fisheye = alternatives.emplace_back(0.05, used).second;
    fisheye.model = LensModel::fisheye;
    if (std::hypot(used.distortion[2], used.distortion[3]) > kUsualTangential) alternatives.back().first = 1.0;
  }
  for (const int common : kCommonWidths) {
    Calibration sized = written;
    sized.width = common;
    sized.height = common * height / width;
    const auto fitted = written.width == 0 && common != width ? resized(sized, width, height) : std::nullopt;
    if (fitted)
      alternatives.emplace_back(likelihood_of_centre(*fitted) / likelihood_of_centre(used) / kOddsOfTheSameSize,
                                *fitted);
  }
  std::erase_if(alternatives, [](const auto& alternative) { return alternative.first < kMinOdds; });
  std::sort(alternatives.begin(), alternatives.end(), [](const auto& a, const auto& b) { return a.first > b.first; });
  if (alternatives.empty()) return;
  alternatives.emplace(alternatives.begin(), 1.0, used);
  alternatives.resize(std::min(alternatives.size(), kMaxHypotheses));
  for (const auto& [odds, calibration] : alternatives)
    hypotheses_.push_back({calibration, Lens(shrunk(calibration, shrink)), odds});
}

bool LensHypotheses::wants_landmarks() const { return !hypotheses_.empty() && poses_ % kPosesBetweenTrials == 0; }

void LensHypotheses::update_probabilities(std::span<const Observation> landmarks, const Pose& world_T_camera) {
  std::array<Pose, kMaxHypotheses> poses;
  std::array<double, kMaxHypotheses> costs{};
  double total = 0.0;
  for (std::size_t i = 0; i < hypotheses_.size(); ++i) {
    Hypothesis& hypothesis = hypotheses_[i];
    costs.at(i) = refine(landmarks, hypothesis.lens, poses.at(i) = world_T_camera).cost;
    if (!std::isfinite(costs[0])) return;
    hypothesis.cost += std::min(costs.at(i), 100.0 * costs[0] + 100.0) +
                       kMinErrorPx * kMinErrorPx * static_cast<double>(landmarks.size());
    total += hypothesis.probability =
        hypothesis.prior * std::pow(hypotheses_[0].cost / hypothesis.cost, kLikelihoodExponent);
  }
  variance_ = 0.0;
  for (std::size_t i = 0; i < hypotheses_.size(); ++i)
    variance_ +=
        (hypotheses_[i].probability /= total) * (poses.at(i).translation() - poses[0].translation()).squaredNorm();
}

void LensHypotheses::apply_to(std::span<const Observation> landmarks, Fix& fix) {
  if (hypotheses_.empty()) return;
  if (wants_landmarks() && !landmarks.empty()) update_probabilities(landmarks, fix.world_T_camera);
  ++poses_;
  const bool was_precise = fix.position_sigma_m() <= kMaxOkSigmaM;
  fix.bias_sigma_m = std::sqrt(fix.bias_sigma_m * fix.bias_sigma_m + variance_);
  fix.suspects.lens = fix.suspects.lens || likelier() != nullptr;
  if (likelier() == nullptr && !(fix.is_valid() && was_precise && fix.position_sigma_m() > kMaxOkSigmaM)) return;
  fix.status = FixStatus::weak;
  fix.problem = FixProblem::ambiguous_calibration;
}

const Calibration* LensHypotheses::likelier() const {
  if (poses_ == 0 || hypotheses_[0].probability > 1.0 - kDecisiveProbability || hypotheses_[0].cost == 0.0)
    return nullptr;
  const auto less_likely = [](const Hypothesis& a, const Hypothesis& b) { return a.probability < b.probability; };
  return &std::max_element(hypotheses_.begin() + 1, hypotheses_.end(), less_likely)->calibration;
}

void LensHypotheses::reset() {
  poses_ = 0;
  variance_ = 0.0;
  for (Hypothesis& hypothesis : hypotheses_) hypothesis.cost = 0.0;
}

}  // namespace tellonav
