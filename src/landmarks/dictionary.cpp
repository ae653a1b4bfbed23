#include "landmarks/dictionary.h"

#include <algorithm>
#include <cctype>

namespace tellonav {
namespace {

/// Cheaper than counting every bit where there is no instruction for that.
bool at_most_bits(MarkerCode bits, int most) {
  for (; most > 0; --most) bits &= bits - 1;
  return bits == 0;
}

bool same_letters(std::string_view a, std::string_view b) {
  return std::equal(a.begin(), a.end(), b.begin(), b.end(),
                    [](unsigned char x, unsigned char y) { return std::toupper(x) == std::toupper(y); });
}

}  // namespace

std::optional<CodeMatch> Dictionary::identify(MarkerCode seen) const {
  const int allowed = correctable_bits * 3 / 5;
  for (int turns = 0; turns < 4; ++turns, seen = quarter_turn(seen, side)) {
    const auto found =
        std::find_if(codes.begin(), codes.end(), [&](MarkerCode code) { return at_most_bits(code ^ seen, allowed); });
    if (found != codes.end()) return CodeMatch{static_cast<int>(found - codes.begin()), turns};
  }
  return std::nullopt;
}

bool Dictionary::confirms(MarkerCode seen, int id) const { return at_most_bits(seen ^ codes[id], correctable_bits); }

const Dictionary* find_dictionary(std::string_view name) {
  constexpr std::string_view kPrefix = "DICT_";
  for (const Dictionary& dictionary : all_dictionaries()) {
    if (same_letters(name, dictionary.name) || same_letters(name, dictionary.name.substr(kPrefix.size()))) {
      return &dictionary;
    }
  }
  return nullptr;
}

}  // namespace tellonav
