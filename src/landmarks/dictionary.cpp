#include "landmarks/dictionary.h"

#include <algorithm>
#include <cctype>
#include <string>

namespace tellonav {
namespace {

/// Cheaper than counting every bit where there is no instruction for that.
bool at_most_bits(MarkerCode bits, int most) {
  for (; most > 0; --most) bits &= bits - 1;
  return bits == 0;
}

/// Without the words and marks in which programs differ.
std::string bare_name(std::string_view name) {
  std::string bare(name);
  for (char& c : bare) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  if (bare == "aruco") return "original";
  for (const std::string_view word : {"dict", "apriltag3_", "april", "tag", "classic", "aruco", "_", "-", " "}) {
    for (std::size_t at = 0; (at = bare.find(word, at)) != std::string::npos;) bare.erase(at, word.size());
  }
  return bare;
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

bool Dictionary::confirms(MarkerCode seen, int id, MarkerCode covered) const {
  return at_most_bits((seen ^ codes[id]) & ~covered, correctable_bits);
}

std::optional<int> Dictionary::reversed(int id) const {
  if (quarter_turn(quarter_turn(codes[id], side), side) == codes[id]) return id;
  const auto match = identify(mirror_image(codes[id], side));
  return match ? std::optional(match->id) : std::nullopt;
}

const Dictionary* find_dictionary(std::string_view name) {
  const std::string bare = bare_name(name);
  for (const Dictionary& dictionary : all_dictionaries()) {
    if (bare_name(dictionary.name) == bare) return &dictionary;
  }
  return nullptr;
}

}  // namespace tellonav
