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

/// The name without the prefixes and punctuation that differ between programs.
std::string normalised_name(std::string_view name) {
  std::string normalised(name);
  for (char& c : normalised) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  if (normalised == "aruco") return "original";
  for (const std::string_view word : {"dict", "apriltag3_", "april", "tag", "classic", "aruco", "_", "-", " "}) {
    for (std::size_t at = 0; (at = normalised.find(word, at)) != std::string::npos;) normalised.erase(at, word.size());
  }
  return normalised;
}

}  // namespace

std::optional<CodeMatch> Dictionary::identify(MarkerCode observed) const {
  const int allowed = correctable_bits * 3 / 5;
  for (int turns = 0; turns < 4; ++turns, observed = quarter_turn(observed, side)) {
    const auto found = std::find_if(codes.begin(), codes.end(),
                                    [&](MarkerCode code) { return at_most_bits(code ^ observed, allowed); });
    if (found != codes.end()) return CodeMatch{static_cast<int>(found - codes.begin()), turns};
  }
  return std::nullopt;
}

bool Dictionary::confirms(MarkerCode observed, int id, MarkerCode covered) const {
  return at_most_bits((observed ^ codes[id]) & ~covered, correctable_bits);
}

std::optional<int> Dictionary::reversed(int id) const {
  if (quarter_turn(quarter_turn(codes[id], side), side) == codes[id]) return id;
  const auto match = identify(mirror_image(codes[id], side));
  return match ? std::optional(match->id) : std::nullopt;
}

const Dictionary* find_dictionary(std::string_view name) {
  const std::string normalised = normalised_name(name);
  for (const Dictionary& dictionary : all_dictionaries()) {
    if (normalised_name(dictionary.name) == normalised) return &dictionary;
  }
  return nullptr;
}

}  // namespace tellonav
