#include <gtest/gtest.h>

#include "fuzz/parsers.h"
#include "support/files.h"

namespace tellonav::testing {
namespace {

TEST(FuzzCorpus, SeedsAreAcceptedAndWhatOnceCrashedIsHandled) {
  int files = 0;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(source_path("tests/fuzz/corpus"))) {
    if (!entry.is_regular_file() || is_laptop_parser(entry.path().parent_path().filename().string())) continue;
    const bool accepted = feed_parser(entry.path().parent_path().filename().string(), contents(entry.path()));
    EXPECT_TRUE(accepted || !entry.path().filename().string().starts_with("seed")) << entry.path();
    ++files;
  }
  EXPECT_GE(files, 9);
}

}  // namespace
}  // namespace tellonav::testing
