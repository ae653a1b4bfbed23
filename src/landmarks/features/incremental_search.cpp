#include "landmarks/features/incremental_search.h"

namespace tellonav {
namespace {

// The pyramid levels, and the features of each. Relocalisation tries these levels first, and tracking finds a point at
// any scale. The finest level would cost as much again as these three. The counts are guesses.
constexpr std::array<std::pair<int, int>, 3> kLevelsAndCounts{{{2, 288}, {4, 160}, {6, 64}}};

// In ARMv6 instructions. A step's share is what a tracked frame leaves of its budget in docs/performance.md, less a
// margin. The costs were counted under emulation, on real pictures.
constexpr int kStepCost = 250000;
constexpr int kShrinkCostOfAPixel = 21;
constexpr int kBlurCostOfAPixel = 11;
constexpr int kCostOfACell = 30000;
constexpr int kCostOfACorner = 2500;
constexpr int kCostOfADescriptor = 12000;

constexpr int kRowsAtOnce = 18;  // The blur reads six rows more than it writes.

}  // namespace

IncrementalSearch::IncrementalSearch(int width, int height) : rows_(row_scratch_size(width)) {
  frame_.resize(width, height);
  std::size_t wanted = 0;
  for (const auto& [index, count] : kLevelsAndCounts) {
    const float scale = Pyramid::kScales[index];
    const Eigen::Vector2i size = (Pixel(width, height) / scale).cast<int>();
    if (size.minCoeff() <= 2 * kOrbReachPx) break;
    Level& level = levels_.emplace_back(Level{scale, count});
    level.sharp.resize(size.x(), size.y());
    level.blurred.resize(size.x(), size.y());
    selector_.reserve(level.sharp.view());
    wanted += count;
  }
  features_.reserve(wanted);
  level_ = levels_.size();
}

void IncrementalSearch::start(const GreyView& image) {
  features_.clear();
  if (image.width != frame_.width || image.height != frame_.height) return;
  frame_.assign(image);
  level_ = 0;
  begin(Stage::shrink);
}

void IncrementalSearch::begin(Stage stage) {
  stage_ = stage;
  next_ = 0;
}

int IncrementalSearch::advance() {
  Level& level = levels_[level_];
  const GreyView sharp = level.sharp.view();
  const int first = next_;
  if (stage_ == Stage::shrink || stage_ == Stage::blur) {
    const int end = next_ = std::min(first + kRowsAtOnce, sharp.height);
    const int pixels = (end - first) * sharp.width;
    if (stage_ == Stage::shrink) {
      // As in Pyramid: no level is made from an image of over twice its size.
      shrink_rows((level.scale > 2.0F ? levels_[level_ - 1].sharp : frame_).view(), first, end, rows_, level.sharp);
      if (end == sharp.height) begin(Stage::blur);
      return kShrinkCostOfAPixel * pixels;
    }
    blur_rows(sharp, first, end, rows_, level.blurred);
    if (end == sharp.height) begin(Stage::detect);
    return kBlurCostOfAPixel * pixels;
  }
  if (stage_ == Stage::detect) {
    if (first == 0) selector_.clear();
    const int corners = selector_.add_cell(sharp, next_++);
    if (next_ == CornerSelector::cells_of(sharp)) {
      selector_.keep_strongest(level.wanted);
      begin(Stage::describe);
    }
    return kCostOfACell + kCostOfACorner * corners;
  }
  if (first == selector_.size()) {
    ++level_;
    begin(Stage::shrink);
    return 0;
  }
  const Pixel scale = Pixel(frame_.width, frame_.height).cwiseQuotient(Pixel(sharp.width, sharp.height));
  features_.push_back(feature_at({sharp, level.blurred.view(), scale}, selector_[next_++], level.scale));
  return kCostOfADescriptor;
}

void IncrementalSearch::step() {
  for (int cost = 0; cost < kStepCost && !is_done();) cost += advance();
}

}  // namespace tellonav
