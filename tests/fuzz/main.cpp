#include <cstdint>
#include <cstdlib>

#include "fuzz/parsers.h"

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  static const char* const kParser = std::getenv("TELLONAV_PARSER");
  tellonav::testing::feed_parser(kParser != nullptr ? kParser : "", {reinterpret_cast<const char*>(bytes), size});
  return 0;
}
