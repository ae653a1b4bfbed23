#pragma once

namespace tellonav::cli {

inline constexpr int kDone = 0;
inline constexpr int kFailed = 1;
inline constexpr int kBadInput = 2;

}  // namespace tellonav::cli
