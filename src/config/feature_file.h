// The binary file of a feature map. docs/maps.md gives its layout.
#pragma once

#include "config/text_file.h"
#include "landmarks/features/feature_map.h"

namespace tellonav {

inline constexpr std::size_t kMaxFeaturePoints = 500000;

std::string encode_features(const FeatureMap& map);

/// Throws InputError, whose message starts with `name`.
FeatureMap decode_features(const std::string& name, std::string_view bytes);
FeatureMap read_features(const std::string& path);

}  // namespace tellonav
