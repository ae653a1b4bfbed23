#include "landmarks/markers/marker_search.h"

#include <bit>
#include <utility>

#include "landmarks/markers/edge_fit.h"

namespace tellonav {
namespace {

// The first threshold finds most markers. The second is stricter, and separates a marker from dark things beside it.
// The third has a wide window on the image at half size, and closes the border of a blurred or faint marker.
// The values are guesses. The tests compare the detections that they give with OpenCV's.
constexpr std::array<Threshold, 3> kThresholds{{{1, 1.0F, 7}, {1, 0.8F, 1}, {3, 0.96F, 2, true}}};

constexpr float kOutlineErrorCells = 0.8F;       // A guess at the error of a blob's outline.
constexpr float kCoarselyReadableCellPx = 1.5F;  // A guess. Smaller cells can be read only after a fine fit.
constexpr int kStretchedContrast = 80;           // A guess: the grey levels between ink and paper after stretching.
constexpr int kStretchedMarginPx = 28;           // As far outside a marker as fit_edges() reads.

Eigen::AlignedBox2i box_around(const Quad& quad, int margin_px, const GreyView& image) {
  Eigen::AlignedBox2f box;
  for (const Pixel& corner : quad) box.extend(corner);
  const Eigen::Array2i size(image.width, image.height);
  return {(box.min().array().cast<int>() - margin_px).max(0).min(size).matrix(),
          (box.max().array().cast<int>() + margin_px).max(0).min(size).matrix()};
}

}  // namespace

MarkerSearch::MarkerSearch(const LandmarkMap& map, const Lens* lens) : MarkerSearch(map.dictionary(), lens) {
  // A window may first come into view in flight, when there is no time to clear so much memory.
  if (lens != nullptr && !map.markers().empty())
    stretched_.resize(lens->calibration().width, lens->calibration().height);
  for (const Marker& marker : map.markers()) {
    if (marker.covered != 0) covered_.emplace_back(marker.id, marker.covered);
  }
}

bool MarkerSearch::contains_other_markers(int id) const {
  return std::any_of(covered_.begin(), covered_.end(), [&](const auto& entry) { return entry.first == id; });
}

std::optional<CodeMatch> MarkerSearch::identify(const CodeReading& reading) const {
  const int side = dictionary_->side;
  // Clutter often matches a 4x4 code by chance, so those may have no uncertain cell. Longer codes may have a few.
  const auto is_clear = [&](MarkerCode uncertain) {
    return 2 * (std::popcount(uncertain) + reading.uncertain_border_cells) <= side * side - 16;
  };
  for (const auto& [id, covered] : covered_) {
    MarkerCode code = reading.code;
    MarkerCode uncertain = reading.uncertain;
    for (int turns = 0; turns < 4;
         ++turns, code = quarter_turn(code, side), uncertain = quarter_turn(uncertain, side)) {
      if (((code ^ dictionary_->codes[id]) & ~covered) == 0 && is_clear(uncertain & ~covered))
        return CodeMatch{id, turns};
    }
  }
  return is_clear(reading.uncertain) ? dictionary_->identify(reading.code) : std::nullopt;
}

bool MarkerSearch::add_marker(const GreyView& image, const Quad& guess, BacklitLevels levels) {
  const int side = dictionary_->side;
  if (is_uniform_patch(image, guess, side)) return false;
  const auto coarse = fit_edges_coarsely(image, guess, side + 2, kOutlineErrorCells, lens_);
  if (!coarse) return false;
  const bool is_readable_already =
      narrow_width_of(coarse->quad) > kCoarselyReadableCellPx * static_cast<float>(side + 2);
  if (is_readable_already && !read_code(image, coarse->quad, side)) return false;
  auto quad = fit_edges_finely(image, *coarse, side + 2);
  const auto reading = quad ? read_code(image, *quad, side) : std::nullopt;
  const auto match = reading ? identify(*reading) : std::nullopt;
  if (!quad || !match) return false;
  std::rotate(quad->begin(), quad->end() - match->quarter_turns, quad->end());
  // What was found inside this marker was a piece of its pattern.
  if (!contains_other_markers(match->id))
    std::erase_if(found_, [&](const Detection& s) { return contains(*quad, centre_of(s.corners)); });
  found_.push_back({match->id, *quad});
  backlit_levels_[match->id] = levels;
  return true;
}

void MarkerSearch::search(const GreyView& image, const Pixel& origin, float shrink, const Threshold& threshold,
                          BacklitLevels levels) {
  for (const Quad& outline : blobs_.find_quads(dark_, threshold)) {
    Quad guess = outline;
    for (Pixel& corner : guess) corner = (corner.array() + 0.5F) * shrink - 0.5F + origin.array();
    const Pixel centre = centre_of(guess);
    const float area = area_of(guess);
    const auto covers = [&](const Detection& s) {
      return contains(s.corners, centre) && area < 1.6F * area_of(s.corners) &&
             (!contains_other_markers(s.id) || area > 0.5F * area_of(s.corners));
    };
    if (std::any_of(found_.begin(), found_.end(), covers) || add_marker(image, guess, levels)) continue;
    if (levels.is_backlit() || &threshold != kThresholds.data() || backlit_count_ == backlit_.size()) continue;
    if (const BacklitLevels found = backlit_levels_of(image, guess); found.is_backlit())
      backlit_.at(backlit_count_++) = {guess, found};
  }
}

GreyView MarkerSearch::stretch_contrast(const GreyView& image, const Eigen::AlignedBox2i& box, BacklitLevels levels) {
  stretched_.resize(image.width, image.height);
  const int gain = std::max(1, kStretchedContrast / (levels.white - levels.black));
  const int floor = std::max(0, levels.black - (levels.white - levels.black) / 2);
  for (int y = box.min().y(); y < box.max().y(); ++y) {
    std::transform(image.row(y) + box.min().x(), image.row(y) + box.max().x(),
                   stretched_.pixels.begin() + std::ptrdiff_t{y} * image.width + box.min().x(),
                   [&](int grey) { return (std::clamp<int>(grey, floor, levels.white) - floor) * gain; });
  }
  return stretched_.view();
}

GreyView MarkerSearch::view_for(const GreyView& image, int id, const Quad& expected) {
  return backlit_levels_[id].is_backlit()
             ? stretch_contrast(image, box_around(expected, kStretchedMarginPx, image), backlit_levels_[id])
             : image;
}

void MarkerSearch::search_box(const GreyView& image, const Eigen::AlignedBox2i& box, int wanted, BacklitLevels levels) {
  const auto is_wanted = [&](const Detection& s) { return s.id == wanted; };
  const GreyView part = image.crop(box.min().x(), box.min().y(), box.sizes().x(), box.sizes().y());
  dark_.set_image(part);
  if (!levels.is_backlit()) backlit_count_ = 0;
  for (const Threshold& threshold : kThresholds) {
    if (threshold.halves) dark_.halve();
    search(image, box.min().cast<float>(), threshold.halves ? 2.0F : 1.0F, threshold, levels);
    if (std::any_of(found_.begin(), found_.end(), is_wanted)) return;
  }
  // Beside a window, a marker's paper is dark too, and the window's edge is stronger than the marker's. So search again
  // in a copy whose brightness is clipped at the paper's level.
  for (std::size_t i = 0; i < backlit_count_ && !levels.is_backlit(); ++i) {
    const auto& [paper, its_levels] = backlit_.at(i);
    const auto is_on_it = [&, &outline = paper](const Detection& s) { return contains(outline, centre_of(s.corners)); };
    if (std::any_of(found_.begin(), found_.end(), is_on_it)) continue;
    search_box(stretch_contrast(image, box_around(paper, kStretchedMarginPx, image), its_levels),
               box_around(paper, 4, image), wanted, its_levels);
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
