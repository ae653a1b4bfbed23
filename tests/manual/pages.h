#pragma once

#include <vector>

#include "support/files.h"

namespace tellonav::testing {

inline std::vector<std::filesystem::path> manual_pages() {
  std::vector<std::filesystem::path> pages{source_path("README.md")};
  for (const auto& entry : std::filesystem::directory_iterator(source_path("docs"))) {
    if (entry.path().extension() == ".md") pages.push_back(entry.path());
  }
  return pages;
}

/// The page's fenced blocks in that language.
inline std::vector<std::string> blocks_of(const std::filesystem::path& page, const std::string& language) {
  const std::string text = contents(page);
  const std::string fence = "```" + language + "\n";
  std::vector<std::string> blocks;
  for (std::size_t at = 0; (at = text.find(fence, at)) != std::string::npos;) {
    at += fence.size();
    blocks.push_back(text.substr(at, text.find("```", at) - at));
  }
  return blocks;
}

}  // namespace tellonav::testing
