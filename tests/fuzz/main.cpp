#include <cstdint>
#include <cstdlib>

#include "fuzz/parsers.h"

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer's name.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  static const char* const kParser = std::getenv("TELLONAV_PARSER");
  using namespace tellonav::testing;
  const std::string_view name = kParser != nullptr ? kParser : "";
  (is_laptop_parser(name) ? feed_laptop_parser : feed_parser)(name, {reinterpret_cast<const char*>(bytes), size});
  return 0;
}
