#include "landmarks/markers/marker_guess.h"

#include "landmarks/markers/marker_search.h"

namespace tellonav {
namespace {

DictionaryGuess try_dictionary(const GreyView& image, const Dictionary& dictionary, MarkerVariant variant) {
  // A second ring of black is a larger code whose outer cells are all black.
  Dictionary sought = dictionary;
  std::vector<MarkerCode> ringed;
  if (variant == MarkerVariant::wide_border) {
    const int side = dictionary.side;
    if (side + 2 > kMaxCodeSide) return {};
    for (const MarkerCode code : dictionary.codes) {
      MarkerCode& wide = ringed.emplace_back();
      for (int row = 0; row < side; ++row)
        wide |= (code >> (row * side)) % (1U << side) << ((row + 1) * (side + 2) + 1);
    }
    sought = {dictionary.name, side + 2, dictionary.correctable_bits, ringed};
  }
  MarkerSearch search(sought, nullptr);
  DictionaryGuess guess{&dictionary, variant};
  for (const Detection& detection : search.find_all(image)) guess.ids.insert(detection.id);
  guess.evidence = static_cast<int>(guess.ids.size()) * dictionary.side * dictionary.side;
  return guess;
}

GreyImage with_variant_undone(const GreyView& image, MarkerVariant variant) {
  GreyImage copy;
  copy.resize(image.width, image.height);
  auto out = copy.pixels.begin();
  for (int y = 0; y < image.height; ++y) {
    for (int x = 0; x < image.width; ++x) {
      const std::uint8_t grey = image.row(y)[variant == MarkerVariant::mirrored ? image.width - 1 - x : x];
      *out++ = variant == MarkerVariant::inverted ? 255 - grey : grey;
    }
  }
  return copy;
}

}  // namespace

DictionaryGuess guess_dictionary(const GreyView& image, const Dictionary* expected) {
  DictionaryGuess best;
  for (const Dictionary& dictionary : all_dictionaries()) {
    const DictionaryGuess guess = try_dictionary(image, dictionary, MarkerVariant::standard);
    if (!guess.ids.empty() && guess.evidence + static_cast<int>(&dictionary == expected) > best.evidence) best = guess;
  }
  return best;
}

DictionaryGuess guess_markers(const GreyView& image, const Dictionary* expected) {
  DictionaryGuess best = guess_dictionary(image, expected);
  const std::vector dictionaries = expected != nullptr
                                       ? std::vector{expected}
                                       : std::vector{find_dictionary("4X4_50"), find_dictionary("5X5_250"),
                                                     find_dictionary("6X6_250"), find_dictionary("tag36h11")};
  for (const MarkerVariant variant : {MarkerVariant::mirrored, MarkerVariant::inverted, MarkerVariant::wide_border}) {
    const GreyImage copy = with_variant_undone(image, variant);
    for (const Dictionary* dictionary : dictionaries) {
      const DictionaryGuess guess = try_dictionary(copy.view(), *dictionary, variant);
      // A larger dictionary can match a mirrored code by chance.
      const bool wins_a_tie = best.dictionary != nullptr && best.dictionary != dictionary && dictionary == expected;
      if (guess.evidence + static_cast<int>(wins_a_tie) > best.evidence) best = guess;
    }
  }
  return best;
}

}  // namespace tellonav
