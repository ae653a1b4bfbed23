#include "landmarks/features/feature_matcher.h"

#include <bit>
#include <numeric>
#include <utility>

#include "landmarks/features/descriptor_matcher.h"

namespace tellonav {
namespace {

// Unless a comment says otherwise, these values are guesses. Unrelated descriptors differ in about 128 bits.
constexpr int kTables = 32;
constexpr std::uint32_t kMaxFromABucket = 40;  // This bounds the cost of a look-up, whatever the size of the map.
constexpr MatchCriteria kUnguidedMatch{68, 90};
constexpr int kMaxGuidedDistance = 72;  // In bits. The predicted pixel replaces the ratio test.
constexpr float kNearPx = 5.0F;
constexpr float kGridPx = 16.0F;               // 64 cells then cover the 1,000 px that frames are shrunk to.
constexpr std::size_t kMaxPointsNear = 40000;  // A larger map is sampled, to bound the cost of guided matching.

}  // namespace

std::uint32_t FeatureMatcher::Table::key(const Descriptor& descriptor) const {
  std::uint32_t result = 0;
  for (const unsigned bit : bits) result = 2 * result + ((descriptor[bit / 32] >> (bit % 32)) & 1U);
  return result;
}

FeatureMatcher::FeatureMatcher(const FeatureMap& map)
    : map_(&map), tables_(kTables), listed_in_(map.points.size()), grid_(kGridPx) {
  const auto count = static_cast<std::uint32_t>(map.points.size());
  const int key_bits = std::clamp(static_cast<int>(std::bit_width(count)) - 3, 4, 16);
  std::array<std::uint8_t, 256> order{};
  std::iota(order.begin(), order.end(), 0);
  std::uint32_t random = 1;
  std::size_t next = 0;
  std::vector<std::uint16_t> keys(count);
  for (Table& table : tables_) {
    // Bits are drawn without replacement, so that all are used equally often.
    if (next + key_bits > order.size()) next = 0;
    for (int i = 0; i < key_bits; ++i, ++next) {
      random = random * 1664525U + 1013904223U;
      std::swap(order[next], order[next + (random >> 16U) % (order.size() - next)]);
      table.bits.push_back(order[next]);
    }
    table.starts.resize((std::size_t{1} << key_bits) + 1);
    for (std::uint32_t i = 0; i < count; ++i) ++table.starts[keys[i] = table.key(map.descriptors[i])];
    std::partial_sum(table.starts.begin(), table.starts.end(), table.starts.begin());
    table.points.resize(count);
    for (std::uint32_t i = count; i-- > 0;) table.points[--table.starts[keys[i]]] = i;
  }
}

std::optional<FeatureMatcher::Scored> FeatureMatcher::look_up(const Feature& feature) {
  DescriptorMatcher matcher(feature.descriptor, kUnguidedMatch);
  for (const Table& table : tables_) {
    const std::uint32_t* start = &table.starts[table.key(feature.descriptor)];
    for (std::uint32_t i = start[0], end = std::min(start[1], i + kMaxFromABucket); i < end; ++i) {
      const std::uint32_t point = table.points[i];
      matcher.offer(point, map_->descriptors[point], [&](std::uint32_t best) {
        const MapPoint& a = map_->points[point];
        const MapPoint& b = map_->points[best];
        const float apart = 3.0F * (a.size + b.size) + a.depth_sigma + b.depth_sigma;
        return (a.position - b.position).squaredNorm() > apart * apart;
      });
    }
  }
  if (!matcher.has_match()) return std::nullopt;
  return Scored{{matcher.best(), feature.pixel, feature.scale}, matcher.ratio_per_mille()};
}

const std::vector<FeatureMatch>& FeatureMatcher::best_first(std::vector<Scored>& all) {
  std::sort(all.begin(), all.end(), [](const Scored& a, const Scored& b) { return a.score < b.score; });
  matches_.clear();
  const std::uint32_t stamp = ++listings_;
  for (const Scored& scored : all) {
    if (std::exchange(listed_in_[scored.match.point], stamp) != stamp) matches_.push_back(scored.match);
  }
  return matches_;
}

const std::vector<FeatureMatch>& FeatureMatcher::match_anywhere(std::span<const Feature> features) {
  for (const Feature& feature : features) {
    if (const auto scored = look_up(feature)) unguided_.push_back(*scored);
  }
  return best_first(unguided_);
}

void FeatureMatcher::pair_near(std::span<const Feature> features, const FeatureView& view, float reach_px) {
  grid_.fill(features);
  is_expected_.assign(features.size(), 0);
  pairs_.clear();
  expected_.clear();
  const auto step = static_cast<std::uint32_t>(1 + map_->points.size() / kMaxPointsNear);
  for (std::uint32_t point = 0; point < map_->points.size(); point += step) {
    const auto predicted = view.see(map_->points[point], point, map_->points[point].size);
    if (!predicted) continue;
    const Pixel& pixel = predicted->pixel;
    grid_.for_each_near(pixel.array() - reach_px, pixel.array() + reach_px, [&](const KeypointGrid::Entry& entry) {
      const float apart_px = (entry.pixel - pixel).lpNorm<Eigen::Infinity>();
      if (apart_px > reach_px) return;
      const Feature& feature = features[entry.feature];
      const FeatureMatch match{point, feature.pixel, feature.scale};
      if (apart_px <= kNearPx + predicted->scale && std::exchange(is_expected_[entry.feature], 1) == 0)
        expected_.push_back(match);
      const int distance = bounded_distance(feature.descriptor, map_->descriptors[point], kMaxGuidedDistance);
      if (distance <= kMaxGuidedDistance) pairs_.push_back({entry.feature, {match, distance}});
    });
  }
}

const std::vector<FeatureMatch>& FeatureMatcher::match_paired(const FeatureView* view) {
  scored_.assign(is_expected_.size(), {{}, kMaxGuidedDistance + 1});
  for (const auto& [feature, scored] : pairs_) {
    if (scored.score >= scored_[feature].score) continue;
    const auto pixel = view != nullptr ? view->project(map_->points[scored.match.point]) : scored.match.pixel;
    if (pixel && (*pixel - scored.match.pixel).lpNorm<Eigen::Infinity>() <= kNearPx + scored.match.scale)
      scored_[feature] = scored;
  }
  std::erase_if(scored_, [](const Scored& scored) { return scored.score > kMaxGuidedDistance; });
  return best_first(scored_);
}

}  // namespace tellonav
