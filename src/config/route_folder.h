// Routes by name. They are the YAML files in the folder of the configured route.
#pragma once

#include <filesystem>
#include <map>

#include "config/config_file.h"

namespace tellonav {

std::filesystem::path route_folder_of(const Config& config);

/// A route's name is its file's, without the extension.
std::map<std::string, std::filesystem::path> routes_of(const Config& config);

/// `name` may have the extension. Throws InputError, which lists the routes that there are.
std::filesystem::path route_named(const Config& config, const std::string& name);

}  // namespace tellonav
