#pragma once

#include <string_view>

namespace tellonav::testing {

/// Feeds `bytes` to the parser that has a folder of that name in tests/fuzz/corpus, and uses the result. Returns
/// whether they were accepted. Anything but a clean refusal throws or crashes.
bool feed_parser(std::string_view name, std::string_view bytes);

/// The same for those that a Pi's build leaves out.
inline bool is_laptop_parser(std::string_view name) { return name == "markers" || name == "ground"; }
bool feed_laptop_parser(std::string_view name, std::string_view bytes);

}  // namespace tellonav::testing
