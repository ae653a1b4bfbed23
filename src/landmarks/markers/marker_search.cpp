#include "landmarks/markers/marker_search.h"

#include <bit>
#include <utility>

#include "landmarks/markers/edge_fit.h"
#include "landmarks/pixel_rows.h"

namespace tellonav {
namespace {

// The first finds most markers. The second, which is strict, parts a marker from dark things beside it. The third,
// wide and on the image at half size, closes the border of one that is blurred or faint.
constexpr std::array<Threshold, 3> kThresholds{{{1, 1.0F, 7}, {1, 0.8F, 1, true}, {3, 0.96F, 2, false, true}}};

constexpr float kOutlineErrorCells = 0.8F;
constexpr int kLiftedContrast = 80;
constexpr int kLiftedMarginPx = 28;  // As far as an edge's fit looks.

Eigen::AlignedBox2i box_around(const Quad& quad, int margin_px, const GreyView& image) {
  Eigen::AlignedBox2f box;
  for (const Pixel& corner : quad) box.extend(corner);
  const Eigen::Array2i size(image.width, image.height);
  return {(box.min().array().cast<int>() - margin_px).max(0).min(size).matrix(),
          (box.max().array().cast<int>() + margin_px).max(0).min(size).matrix()};
}

}  // namespace

MarkerSearch::MarkerSearch(const LandmarkMap& map, const Lens* lens) : MarkerSearch(map.dictionary(), lens) {
  for (const Marker& marker : map.markers()) {
    if (marker.covered != 0) covered_.emplace_back(marker.id, marker.covered);
  }
}

bool MarkerSearch::holds_others(int id) const {
  return std::any_of(covered_.begin(), covered_.end(), [&](const auto& entry) { return entry.first == id; });
}

std::optional<CodeMatch> MarkerSearch::identify(const Reading& reading) const {
  const int side = dictionary_->side;
  // Clutter matches one of the 4x4 codes by chance too often for any doubt to be allowed. Longer codes can bear some.
  const auto is_clear = [&](MarkerCode doubtful) {
    return 2 * (std::popcount(doubtful) + reading.doubtful_border_cells) <= side * side - 16;
  };
  for (const auto& [id, covered] : covered_) {
    MarkerCode code = reading.code;
    MarkerCode doubtful = reading.doubtful;
    for (int turns = 0; turns < 4; ++turns, code = quarter_turn(code, side), doubtful = quarter_turn(doubtful, side)) {
      if (((code ^ dictionary_->codes[id]) & ~covered) == 0 && is_clear(doubtful & ~covered))
        return CodeMatch{id, turns};
    }
  }
  return is_clear(reading.doubtful) ? dictionary_->identify(reading.code) : std::nullopt;
}

bool MarkerSearch::add_marker(const GreyView& image, const Quad& guess, Shade shade) {
  const int side = dictionary_->side;
  if (is_plain(image, guess, side)) return false;
  auto quad = fit_edges(image, guess, side + 2, kOutlineErrorCells, lens_);
  const auto reading = quad ? read_code(image, *quad, side) : std::nullopt;
  const auto match = reading ? identify(*reading) : std::nullopt;
  if (!quad || !match) return false;
  std::rotate(quad->begin(), quad->end() - match->quarter_turns, quad->end());
  // What was found inside this marker was a piece of its pattern.
  if (!holds_others(match->id))
    std::erase_if(found_, [&](const Detection& s) { return contains(*quad, centre_of(s.corners)); });
  found_.push_back({match->id, *quad});
  shades_[match->id] = shade;
  return true;
}

void MarkerSearch::search(const GreyView& image, const Pixel& origin, float shrink, const Threshold& threshold,
                          Shade shade) {
  for (const Quad& outline : blobs_.find_quads(dark_, threshold)) {
    Quad guess = outline;
    for (Pixel& corner : guess) corner = (corner.array() + 0.5F) * shrink - 0.5F + origin.array();
    const Pixel centre = centre_of(guess);
    const float area = area_of(guess);
    const auto covers = [&](const Detection& s) {
      return contains(s.corners, centre) && area < 1.6F * area_of(s.corners) &&
             (!holds_others(s.id) || area > 0.5F * area_of(s.corners));
    };
    if (std::any_of(found_.begin(), found_.end(), covers) || add_marker(image, guess, shade)) continue;
    if (shade.is_backlit() || &threshold != kThresholds.data() || backlit_count_ == backlit_.size()) continue;
    if (const Shade seen = shade_of(image, guess); seen.is_backlit()) backlit_.at(backlit_count_++) = {guess, seen};
  }
}

GreyView MarkerSearch::lift(const GreyView& image, const Eigen::AlignedBox2i& box, Shade shade) {
  lifted_.resize(image.width, image.height);
  const int gain = std::max(1, kLiftedContrast / (shade.white - shade.black));
  const int floor = std::max(0, shade.black - (shade.white - shade.black) / 2);
  for (int y = box.min().y(); y < box.max().y(); ++y) {
    std::transform(image.row(y) + box.min().x(), image.row(y) + box.max().x(),
                   lifted_.pixels.begin() + std::ptrdiff_t{y} * image.width + box.min().x(),
                   [&](int grey) { return (std::clamp<int>(grey, floor, shade.white) - floor) * gain; });
  }
  return lifted_.view();
}

GreyView MarkerSearch::view_for(const GreyView& image, int id, const Quad& expected) {
  return shades_[id].is_backlit() ? lift(image, box_around(expected, kLiftedMarginPx, image), shades_[id]) : image;
}

void MarkerSearch::search_box(const GreyView& image, const Eigen::AlignedBox2i& box, int wanted, Shade shade) {
  const auto is_wanted = [&](const Detection& s) { return s.id == wanted; };
  const GreyView part = image.crop(box.min().x(), box.min().y(), box.sizes().x(), box.sizes().y());
  dark_.set_image(part);
  if (!shade.is_backlit()) backlit_count_ = 0;
  for (const Threshold& threshold : kThresholds) {
    if (threshold.halves) {
      halve(part, halved_);
      dark_.set_image(halved_.view());
    }
    search(image, box.min().cast<float>(), threshold.halves ? 2.0F : 1.0F, threshold, shade);
    if (std::any_of(found_.begin(), found_.end(), is_wanted)) return;
  }
  // Beside a window a marker's paper is dark too, and the window's edge is the stronger one. So the window is cut off.
  for (std::size_t i = 0; i < backlit_count_ && !shade.is_backlit(); ++i) {
    const auto& [paper, its_shade] = backlit_.at(i);
    const auto is_on_it = [&, &outline = paper](const Detection& s) { return contains(outline, centre_of(s.corners)); };
    if (std::any_of(found_.begin(), found_.end(), is_on_it)) continue;
    search_box(lift(image, box_around(paper, kLiftedMarginPx, image), its_shade), box_around(paper, 4, image), wanted,
               its_shade);
  }
}

const std::vector<Detection>& MarkerSearch::find_all(const GreyView& image) {
  found_.clear();
  search_box(image, {Eigen::Vector2i(0, 0), Eigen::Vector2i(image.width, image.height)}, -1);
  return found_;
}

std::optional<Quad> MarkerSearch::find_near(const GreyView& image, int id, const Quad& expected, int margin_px) {
  found_.clear();
  search_box(image, box_around(expected, margin_px, image), id);
  const auto found = std::find_if(found_.begin(), found_.end(), [&](const Detection& s) { return s.id == id; });
  return found != found_.end() ? std::optional(found->corners) : std::nullopt;
}

}  // namespace tellonav
