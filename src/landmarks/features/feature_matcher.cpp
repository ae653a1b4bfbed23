#include "landmarks/features/feature_matcher.h"

#include <bit>
#include <numeric>
#include <utility>

namespace tellonav {
namespace {

constexpr int kTables = 32;
constexpr std::uint32_t kMostFromABucket = 40;  // This bounds a look-up's cost, whatever the map.
constexpr int kMostBitsAnywhere = 68;
constexpr int kMostBitsNear = 72;
constexpr int kMostPercentOfRival = 90;
constexpr float kNearPx = 5.0F;
constexpr float kGridPx = 16.0F;
constexpr int kGridSide = 64;
constexpr std::size_t kMostPointsNear = 40000;

}  // namespace

std::uint32_t FeatureMatcher::Table::key(const Descriptor& descriptor) const {
  std::uint32_t result = 0;
  for (const unsigned bit : bits) result = 2 * result + ((descriptor[bit / 32] >> (bit % 32)) & 1U);
  return result;
}

FeatureMatcher::FeatureMatcher(const FeatureMap& map) : map_(&map), tables_(kTables), compared_in_(map.points.size()) {
  const auto count = static_cast<std::uint32_t>(map.points.size());
  const int key_bits = std::clamp(static_cast<int>(std::bit_width(count)) - 4, 4, 16);
  std::array<std::uint8_t, 256> order{};
  std::iota(order.begin(), order.end(), 0);
  std::uint32_t random = 1;
  std::size_t next = 0;
  std::vector<std::uint16_t> keys(count);
  for (Table& table : tables_) {
    // Bits are dealt from a shuffled pack, so that all are used equally.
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
  const std::uint32_t stamp = ++look_ups_;
  const Descriptor wanted = feature.descriptor;
  std::uint32_t best = 0;
  int least = 256;
  int rival = 100 * kMostBitsAnywhere / kMostPercentOfRival + 1;
  for (const Table& table : tables_) {
    const std::uint32_t* start = &table.starts[table.key(wanted)];
    for (std::uint32_t i = start[0], end = std::min(start[1], i + kMostFromABucket); i < end; ++i) {
      const std::uint32_t point = table.points[i];
      if (std::exchange(compared_in_[point], stamp) == stamp) continue;
      int bits = half_distance(wanted, map_->descriptors[point], 0);
      if (8 * bits > 5 * rival) continue;
      bits += half_distance(wanted, map_->descriptors[point], 4);
      if (bits >= rival) continue;
      // Another entry for the same corner is no rival.
      const MapPoint& a = map_->points[point];
      const MapPoint& b = map_->points[best];
      const float apart = 3.0F * (a.size + b.size) + a.depth_sigma + b.depth_sigma;
      if ((a.position - b.position).squaredNorm() > apart * apart) rival = std::min(rival, std::max(bits, least));
      if (bits < least) {
        least = bits;
        best = point;
      }
    }
  }
  if (100 * least > kMostPercentOfRival * rival || rival == 0) return std::nullopt;
  return Scored{{best, feature.pixel, feature.scale}, 1000 * least / rival};
}

const std::vector<FeatureMatch>& FeatureMatcher::best_first(std::vector<Scored>& all) {
  std::sort(all.begin(), all.end(), [](const Scored& a, const Scored& b) { return a.score < b.score; });
  matches_.clear();
  const std::uint32_t stamp = ++look_ups_;
  for (const Scored& scored : all) {
    if (std::exchange(compared_in_[scored.match.point], stamp) != stamp) matches_.push_back(scored.match);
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
  const auto column_of = [](float px) { return std::clamp(static_cast<int>(px * (1.0F / kGridPx)), 0, kGridSide - 1); };
  const auto cell_of = [&](const Pixel& pixel) { return column_of(pixel.y()) * kGridSide + column_of(pixel.x()); };
  cell_starts_.assign(std::size_t{kGridSide} * kGridSide + 1, 0);
  for (const Feature& feature : features) ++cell_starts_[cell_of(feature.pixel)];
  std::partial_sum(cell_starts_.begin(), cell_starts_.end(), cell_starts_.begin());
  placed_.resize(features.size());
  for (std::size_t i = 0; i < features.size(); ++i)
    placed_[--cell_starts_[cell_of(features[i].pixel)]] = {features[i].pixel, i, false};

  pairs_.clear();
  contested_.clear();
  const auto step = static_cast<std::uint32_t>(1 + map_->points.size() / kMostPointsNear);
  for (std::uint32_t point = 0; point < map_->points.size(); point += step) {
    const auto seen = view.see(map_->points[point], point, map_->points[point].size);
    if (!seen) continue;
    const Pixel& pixel = seen->pixel;
    const int cells = column_of(pixel.x() + reach_px) + 1 - column_of(pixel.x() - reach_px);
    for (int cell = cell_of(pixel.array() - reach_px), last = cell_of(pixel.array() + reach_px); cell <= last;
         cell += kGridSide) {
      for (Placed& placed :
           std::span(placed_).subspan(cell_starts_[cell], cell_starts_[cell + cells] - cell_starts_[cell])) {
        const float apart_px = (placed.pixel - pixel).lpNorm<Eigen::Infinity>();
        if (apart_px > reach_px) continue;
        const Feature& feature = features[placed.feature];
        const FeatureMatch match{point, feature.pixel, feature.scale};
        if (apart_px <= kNearPx + seen->scale && !std::exchange(placed.contested, true)) contested_.push_back(match);
        int bits = half_distance(feature.descriptor, map_->descriptors[point], 0);
        if (8 * bits > 5 * kMostBitsNear) continue;
        bits += half_distance(feature.descriptor, map_->descriptors[point], 4);
        if (bits <= kMostBitsNear) pairs_.push_back({placed.feature, {match, bits}});
      }
    }
  }
}

const std::vector<FeatureMatch>& FeatureMatcher::match_paired(const FeatureView* view) {
  scored_.assign(placed_.size(), {{}, kMostBitsNear + 1});
  for (const auto& [feature, scored] : pairs_) {
    if (scored.score >= scored_[feature].score) continue;
    const auto pixel = view != nullptr ? view->project(map_->points[scored.match.point]) : scored.match.pixel;
    if (pixel && (*pixel - scored.match.pixel).lpNorm<Eigen::Infinity>() <= kNearPx + scored.match.scale)
      scored_[feature] = scored;
  }
  std::erase_if(scored_, [](const Scored& scored) { return scored.score > kMostBitsNear; });
  return best_first(scored_);
}

}  // namespace tellonav
