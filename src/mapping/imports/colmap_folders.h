// Finds a COLMAP model and its images, in whatever layout the program that ran COLMAP left them.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

namespace tellonav::mapping {

/// The models in or under a folder, with sparse/0 first; or the one that a file is part of.
std::vector<std::filesystem::path> colmap_models_at(const std::filesystem::path& path);

/// The nearest folder, in or beside the model's or one above it, that has an image of this name.
std::optional<std::filesystem::path> images_near(const std::filesystem::path& model, const std::string& name);

}  // namespace tellonav::mapping
