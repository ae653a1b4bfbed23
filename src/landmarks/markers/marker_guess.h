// What kind of marker a picture shows, when it is not the kind that was expected.
#pragma once

#include <set>

#include "camera/image.h"
#include "landmarks/dictionary.h"

namespace tellonav {

/// The ways in which markers can differ from their dictionary's.
enum class MarkerVariant { standard, mirrored, inverted, wide_border };

struct DictionaryGuess {
  const Dictionary* dictionary = nullptr;  ///< Null if none has a marker in the image.
  MarkerVariant variant = MarkerVariant::standard;
  std::set<int> ids;
  int evidence = 0;  ///< The total bits of their codes. A longer code is less likely to match by chance.
};

/// Searches with every dictionary. A tie goes to `expected`, which may be null, or else to the smallest dictionary.
DictionaryGuess guess_dictionary(const GreyView& image, const Dictionary* expected);

/// The same, but it also tries each variant: with `expected`, or else with the usual dictionaries.
DictionaryGuess guess_markers(const GreyView& image, const Dictionary* expected);

}  // namespace tellonav
