#pragma once

#include <vector>

#include "config/config_file.h"

namespace tellonav {

/// A key's path, such as "camera.mount.rpy_deg", and its new value in YAML. With no value, the key is removed.
using ConfigChange = std::pair<std::string, std::string>;

/// The configuration with those changes, for a file in any folder: the paths of its frames, state and socket become
/// absolute. Its comments and layout are kept. Throws InputError.
std::string rewrite_config(const TextFile& file, const std::vector<ConfigChange>& changes);

}  // namespace tellonav
