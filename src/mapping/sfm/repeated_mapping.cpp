#include "mapping/sfm/repeated_mapping.h"

#include "camera/background.h"
#include "geometry/angles.h"
#include "mapping/sfm/incremental_mapper.h"
#include "mapping/sfm/initial_pair.h"

namespace tellonav::mapping {
namespace {

// Rotations are compared over this many keyframes. On real footage, sound results then differ by up to about 2 degrees,
// and one with reversed depths by 5 or more.
constexpr std::size_t kComparedKeyframes = 3;
constexpr double kMaxDisagreementRad = radians(3.0);
// The other values are guesses.
constexpr double kMaxDisagreementOfTurn = 0.03;  // The results' focal lengths differ.
constexpr std::size_t kMaxStarts = 4;
constexpr double kMinConfirmedShare = 0.9;
constexpr double kStartsApartOfSequence = 0.15;
constexpr double kAnotherLens = 0.05;  // A change of the focal length's share, or of a radial coefficient.

/// What the other results say about the keyframes of one.
struct Verdict {
  int confirmed_frames = 0;
  std::vector<int> disputed;  ///< Another result has these keyframes, and none agrees.
};

Verdict verdict_on(const Reconstruction& model, const std::vector<Reconstruction>& all) {
  std::vector<int> keyframes = model.keyframes();
  std::sort(keyframes.begin(), keyframes.end());
  std::vector<bool> is_confirmed(model.frames.size());
  Verdict verdict;
  for (std::size_t i = 0; i < keyframes.size(); ++i) {
    const int from = keyframes[i - std::min(i, kComparedKeyframes / 2 + 1)];
    const int to = keyframes[std::min(i + kComparedKeyframes / 2, keyframes.size() - 1)];
    const auto turn_in = [&](const Reconstruction& result) -> Eigen::Matrix3d {
      return result.pose_of(from).linear().transpose() * result.pose_of(to).linear();
    };
    const double limit_rad = kMaxDisagreementRad + kMaxDisagreementOfTurn * Eigen::AngleAxisd(turn_in(model)).angle();
    bool is_compared = false;
    for (const Reconstruction& other : all) {
      if (&other == &model || !other.frames[from].world_T_camera || !other.frames[to].world_T_camera) continue;
      is_compared = true;
      if (angle_between(turn_in(model), turn_in(other)) < limit_rad) is_confirmed[keyframes[i]] = true;
    }
    if (is_compared && !is_confirmed[keyframes[i]]) verdict.disputed.push_back(keyframes[i]);
  }
  for (int frame = 0; frame < std::ssize(model.frames); ++frame)
    verdict.confirmed_frames +=
        static_cast<int>(model.reference_of(frame) >= 0 && is_confirmed[model.reference_of(frame)]);
  return verdict;
}

bool are_far_apart(int a, int b, std::size_t frames) {
  return std::abs(a - b) >= kStartsApartOfSequence * static_cast<double>(frames);
}

/// The best pair that is far from the earlier starts. While the results are small, it is one that they do not cover,
/// since a start may be cut off from the rest of the sequence.
const InitialPair* next_start(const std::vector<InitialPair>& pairs, const std::vector<int>& starts,
                              const std::vector<Reconstruction>& results) {
  const auto is_large = [](const Reconstruction& result) {
    return 2 * result.count_registered() >= std::ssize(result.frames);
  };
  const bool explores = results.size() + 1 < kMaxStarts && std::none_of(results.begin(), results.end(), is_large);
  const InitialPair* best = nullptr;
  int best_rank = 0;
  for (const InitialPair& pair : pairs) {
    if (std::find(starts.begin(), starts.end(), pair.first) != starts.end()) continue;
    const bool is_covered = std::any_of(results.begin(), results.end(), [&](const Reconstruction& result) {
      return (explores || result.keyframes().size() > 2) && result.frames[pair.first].world_T_camera;
    });
    const bool is_far = std::all_of(starts.begin(), starts.end(), [&](int start) {
      return are_far_apart(start, pair.first, results[0].frames.size());
    });
    const int rank = 1 + static_cast<int>(is_far) + (is_covered != explores ? 2 : 0);
    if (rank > best_rank) std::tie(best, best_rank) = std::pair(&pair, rank);
  }
  return best;
}

Reconstruction map_from(const Recording& sequence, const Rig& rig, const InitialPair& pair, bool shows_progress) {
  Reconstruction model(sequence, rig);
  start_from(model, pair);
  register_frames(model, shows_progress);
  return model;
}

/// The second start is nearly always the best pair that is far from the first, so another thread maps from there at
/// once. Its result is used only if that guess holds, which keeps the outcome the same on any computer.
class SecondStart {
 public:
  SecondStart(const Recording& sequence, const Rig& rig, const std::vector<InitialPair>& pairs) {
    // With an attitude there is no second start, and with a guessed lens it uses the lens that the first one found.
    if (!sequence.states.empty() || rig.prior_sigmas[Rig::kFocal] > kFocalSigmaOfAGuess) return;
    const auto pair = std::find_if(pairs.begin(), pairs.end(), [&](const InitialPair& other) {
      return are_far_apart(pairs[0].first, other.first, sequence.views.size());
    });
    if (pair == pairs.end()) return;
    first_frame_ = pair->first;
    terms_ = rig.terms;
    result_.emplace([&sequence, rig, start = *pair] { return map_from(sequence, rig, start, false); });
  }

  std::optional<Reconstruction> take(const Rig& rig, const InitialPair& pair) {
    if (!result_ || pair.first != first_frame_ || rig.terms != terms_) return std::nullopt;
    first_frame_ = -1;
    return result_->take();
  }

 private:
  int first_frame_ = -1;
  Rig::Terms terms_ = Rig::Terms::Zero();
  std::optional<Background<Reconstruction>> result_;
};

}  // namespace

Reconstruction map_until_confirmed(const Recording& sequence, Rig rig) {
  std::vector<InitialPair> pairs = find_initial_pairs(sequence, Lens(rig.lens()));
  SecondStart second(sequence, rig, pairs);
  std::vector<Reconstruction> results;
  std::vector<int> starts;
  std::size_t best = 0;
  Verdict verdict;
  while (const InitialPair* pair = results.size() < kMaxStarts ? next_start(pairs, starts, results) : nullptr) {
    starts.push_back(pair->first);
    std::optional<Reconstruction> ready = second.take(rig, *pair);
    Reconstruction& model = results.emplace_back(ready ? std::move(*ready) : map_from(sequence, rig, *pair, true));
    const bool is_large = 2 * model.count_registered() >= std::ssize(model.frames);
    if (is_large && model.bundle.rig.has_attitude()) return std::move(model);

    std::pair most{-1, 0};
    int most_registered = 0;
    for (std::size_t i = 0; i < results.size(); ++i) {
      Verdict own = verdict_on(results[i], results);
      const std::pair score{own.confirmed_frames, results[i].count_registered()};
      most_registered = std::max(most_registered, score.second);
      if (score > most) std::tie(most, best, verdict) = std::tuple(score, i, std::move(own));
    }
    if (verdict.disputed.empty() && verdict.confirmed_frames >= kMinConfirmedShare * most_registered &&
        2 * most_registered >= std::ssize(model.frames))
      break;

    // A lens that was far out spoils the pairs and the first keyframes, so the next start uses the one that was found.
    const auto found = model.bundle.rig.terms.head<Lens::kTerms>();
    if ((found - rig.terms.head<Lens::kTerms>()).lpNorm<Eigen::Infinity>() < kAnotherLens) continue;
    rig.terms.head<Lens::kTerms>() = found;
    pairs = find_initial_pairs(sequence, Lens(rig.lens()));
  }
  if (results.empty()) return {sequence, rig};
  results[best].remove_keyframes(verdict.disputed);
  return std::move(results[best]);
}

}  // namespace tellonav::mapping
