#include "results/label_changes.h"

namespace tellonav {
namespace {

constexpr double kMinMoveM = 0.1;  // Each of the two places may be 5 cm out.

}  // namespace

std::string_view name_of(LabelChange::Kind kind) {
  constexpr std::array<std::string_view, 6> kNames{"unchanged", "moved", "new", "first seen", "missing", "not seen"};
  return kNames.at(static_cast<std::size_t>(kind));
}

std::vector<LabelChange> compare_labels(const ScannedRound& now, const ScannedRound& before) {
  using enum LabelChange::Kind;
  std::vector<std::tuple<double, std::size_t, std::size_t>> pairs;
  std::map<std::string, int> pairs_of_text;
  for (std::size_t i = 0; i < now.labels.size(); ++i) {
    for (std::size_t j = 0; j < before.labels.size(); ++j) {
      if (now.labels[i].text != before.labels[j].text) continue;
      pairs.emplace_back((now.labels[i].position - before.labels[j].position).norm(), i, j);
      ++pairs_of_text[now.labels[i].text];
    }
  }
  std::sort(pairs.begin(), pairs.end());
  std::vector<LabelChange> changes;
  changes.reserve(now.labels.size() + before.labels.size());
  for (const Label& label : now.labels)
    changes.push_back({was_looked_at(label, before.frames) ? added : first_seen, label});
  std::vector<bool> is_matched(before.labels.size());
  for (const auto& [distance_m, i, j] : pairs) {
    if (changes[i].before || is_matched[j]) continue;
    const Label& old = before.labels[j];
    const bool has_moved = distance_m > std::max(kMinMoveM, 2.0 * std::hypot(old.sigma_m, now.labels[i].sigma_m));
    // Where several labels have one text, the old one may still be in its place.
    if (has_moved && pairs_of_text[old.text] > 1 && !was_looked_at(old, now.frames)) continue;
    changes[i] = {has_moved ? moved : unchanged, now.labels[i], old};
    is_matched[j] = true;
  }
  for (std::size_t j = 0; j < before.labels.size(); ++j) {
    if (!is_matched[j])
      changes.push_back(
          {was_looked_at(before.labels[j], now.frames) ? missing : not_seen, std::nullopt, before.labels[j]});
  }
  std::stable_sort(changes.begin(), changes.end(),
                   [](const LabelChange& a, const LabelChange& b) { return a.label().text < b.label().text; });
  return changes;
}

}  // namespace tellonav
