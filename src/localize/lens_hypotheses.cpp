#include "localize/lens_hypotheses.h"

#include <algorithm>

namespace tellonav {
namespace {

constexpr std::array kCommonWidths{320,  352,  424,  480,  640,  720,  752,  800,  848,  960,  1024, 1280, 1296,
                                   1440, 1600, 1640, 1920, 2048, 2304, 2592, 3264, 3280, 3840, 4032, 4608};
constexpr double kCentreSigma = 0.025;  // Of a principal point, as a share of the frame.
constexpr double kOddsOfTheSameSize = 5.0;
constexpr double kLeastOdds = 0.01;
constexpr std::size_t kMostReadings = 4;
constexpr double kUsualTangential = 0.005;

// Landmarks err together, so residuals count by their ratio and not by their number. Twice the RMS is all but decisive.
constexpr double kEvidence = 5.0;
constexpr double kLeastErrorPx = 0.15;
constexpr double kDecisiveBelief = 0.9;
constexpr int kPosesBetweenTrials = 8;

/// With heavy tails: a poor calibration can put it anywhere.
double likelihood_of_centre(const Calibration& c) {
  const double off = std::hypot(c.cx / c.width - 0.5, c.cy / c.height - 0.5) / kCentreSigma;
  return std::pow(1.0 + 0.25 * off * off, -3.0);
}

}  // namespace

LensHypotheses::LensHypotheses(const Calibration& written, int width, int height, int shrink) {
  const Calibration used = resized(written, width, height).value_or(written);
  std::vector<std::pair<double, Calibration>> rivals;
  if (written.model_is_assumed) {
    Calibration& fisheye = rivals.emplace_back(0.05, used).second;
    fisheye.model = LensModel::fisheye;
    if (std::hypot(used.distortion[2], used.distortion[3]) > kUsualTangential) rivals.back().first = 1.0;
  }
  for (const int common : kCommonWidths) {
    Calibration sized = written;
    sized.width = common;
    sized.height = common * height / width;
    const auto fitted = written.width == 0 && common != width ? resized(sized, width, height) : std::nullopt;
    if (fitted)
      rivals.emplace_back(likelihood_of_centre(*fitted) / likelihood_of_centre(used) / kOddsOfTheSameSize, *fitted);
  }
  std::erase_if(rivals, [](const auto& rival) { return rival.first < kLeastOdds; });
  std::sort(rivals.begin(), rivals.end(), [](const auto& a, const auto& b) { return a.first > b.first; });
  if (rivals.empty()) return;
  rivals.emplace(rivals.begin(), 1.0, used);
  rivals.resize(std::min(rivals.size(), kMostReadings));
  for (const auto& [odds, calibration] : rivals)
    readings_.push_back({calibration, Lens(shrunk(calibration, shrink)), odds});
}

bool LensHypotheses::wants_landmarks() const { return !readings_.empty() && poses_ % kPosesBetweenTrials == 0; }

void LensHypotheses::weigh(std::span<const Observation> landmarks, const Pose& world_T_camera) {
  std::array<Pose, kMostReadings> poses;
  std::array<double, kMostReadings> costs{};
  double total = 0.0;
  for (std::size_t i = 0; i < readings_.size(); ++i) {
    Reading& reading = readings_[i];
    costs.at(i) = refine(landmarks, reading.lens, poses.at(i) = world_T_camera).cost;
    if (!std::isfinite(costs[0])) return;
    reading.cost += std::min(costs.at(i), 100.0 * costs[0] + 100.0) +
                    kLeastErrorPx * kLeastErrorPx * static_cast<double>(landmarks.size());
    total += reading.belief = reading.prior * std::pow(readings_[0].cost / reading.cost, kEvidence);
  }
  variance_ = 0.0;
  for (std::size_t i = 0; i < readings_.size(); ++i)
    variance_ += (readings_[i].belief /= total) * (poses.at(i).translation() - poses[0].translation()).squaredNorm();
}

void LensHypotheses::judge(std::span<const Observation> landmarks, Fix& fix) {
  if (readings_.empty()) return;
  if (wants_landmarks() && !landmarks.empty()) weigh(landmarks, fix.world_T_camera);
  ++poses_;
  const bool was_firm = fix.position_sigma_m() <= kMostOkSigmaM;
  fix.bias_sigma_m = std::sqrt(fix.bias_sigma_m * fix.bias_sigma_m + variance_);
  fix.suspects.lens = fix.suspects.lens || likelier() != nullptr;
  if (likelier() == nullptr && !(fix.is_valid() && was_firm && fix.position_sigma_m() > kMostOkSigmaM)) return;
  fix.status = FixStatus::weak;
  fix.problem = FixProblem::ambiguous_calibration;
}

const Calibration* LensHypotheses::likelier() const {
  if (poses_ == 0 || readings_[0].belief > 1.0 - kDecisiveBelief || readings_[0].cost == 0.0) return nullptr;
  const auto less_likely = [](const Reading& a, const Reading& b) { return a.belief < b.belief; };
  return &std::max_element(readings_.begin() + 1, readings_.end(), less_likely)->calibration;
}

void LensHypotheses::reset() {
  poses_ = 0;
  variance_ = 0.0;
  for (Reading& reading : readings_) reading.cost = 0.0;
}

}  // namespace tellonav
