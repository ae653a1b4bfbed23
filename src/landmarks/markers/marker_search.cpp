#include "landmarks/markers/marker_search.h"

#include "landmarks/markers/edge_fit.h"
#include "landmarks/markers/marker_bits.h"

namespace tellonav {
namespace {

// The first finds most markers. The second, narrow and strict, parts a marker from dark things beside it. The third,
// wide, closes the border of one that is blurred or faint.
constexpr std::array<Threshold, 3> kThresholds{{{2, 1.0F, 7}, {1, 0.9F, 6}, {6, 1.0F, 5}}};

constexpr float kOutlineErrorCells = 0.8F;

}  // namespace

void MarkerSearch::search(const GreyView& image, const Pixel& origin, const Threshold& threshold) {
  for (const Quad& outline : blobs_.find_quads(dark_, threshold)) {
    const Quad guess = shifted(outline, origin);
    const Pixel centre = centre_of(guess);
    const float area = area_of(guess);
    const auto covers = [&](const Sighting& s) {
      return contains(s.corners, centre) && area < 1.6F * area_of(s.corners);
    };
    if (std::any_of(found_.begin(), found_.end(), covers) || is_plain(image, guess, dictionary_->side)) continue;

    auto quad = fit_edges(image, guess, dictionary_->side + 2, kOutlineErrorCells, lens_);
    if (!quad) continue;
    const auto reading = read_code(image, *quad, dictionary_->side);
    // Clutter matches one of the 4x4 codes by chance too often for any doubt to be allowed. Longer codes can bear some.
    if (!reading || 2 * reading->doubtful_cells > dictionary_->side * dictionary_->side - 16) continue;
    const auto match = dictionary_->identify(reading->code);
    if (!match) continue;
    std::rotate(quad->begin(), quad->end() - match->quarter_turns, quad->end());
    // What was found inside this marker was a piece of its pattern.
    std::erase_if(found_, [&](const Sighting& s) { return contains(*quad, centre_of(s.corners)); });
    found_.push_back({match->id, *quad});
  }
}

const std::vector<Sighting>& MarkerSearch::find_all(const GreyView& image) {
  found_.clear();
  dark_.set_image(image);
  for (const Threshold& threshold : kThresholds) search(image, Pixel::Zero(), threshold);
  return found_;
}

std::optional<Quad> MarkerSearch::find_near(const GreyView& image, int id, const Quad& expected, int margin_px) {
  Pixel low = expected[0];
  Pixel high = expected[0];
  for (const Pixel& corner : expected) {
    low = low.cwiseMin(corner);
    high = high.cwiseMax(corner);
  }
  const Eigen::Array2i size(image.width, image.height);
  const Eigen::Array2i from = (low.array().cast<int>() - margin_px).max(0).min(size);
  const Eigen::Array2i to = (high.array().cast<int>() + margin_px).max(0).min(size);
  found_.clear();
  dark_.set_image(image.crop(from.x(), from.y(), to.x() - from.x(), to.y() - from.y()));
  for (const Threshold& threshold : kThresholds) {
    search(image, from.cast<float>().matrix(), threshold);
    for (const Sighting& sighting : found_) {
      if (sighting.id == id) return sighting.corners;
    }
  }
  return std::nullopt;
}

DictionaryGuess guess_dictionary(const GreyView& image, const Dictionary* expected) {
  DictionaryGuess best;
  for (const Dictionary& dictionary : all_dictionaries()) {
    MarkerSearch search(dictionary, nullptr);
    DictionaryGuess guess{&dictionary};
    for (const Sighting& sighting : search.find_all(image)) guess.ids.insert(sighting.id);
    guess.evidence = static_cast<int>(guess.ids.size()) * dictionary.side * dictionary.side;
    if (!guess.ids.empty() && guess.evidence + static_cast<int>(&dictionary == expected) > best.evidence) best = guess;
  }
  return best;
}

}  // namespace tellonav
