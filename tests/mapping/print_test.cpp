#include <gmock/gmock.h>

#include "landmarks/markers/marker_search.h"
#include "support/opencv_peer.h"
#include "support/process.h"
#include "support/sheets.h"

namespace tellonav::testing {
namespace {

TEST(Printing, MarkersComeOutUprightAtTheirExactSizeOnEachPaper) {
  struct Case {
    const char* paper;
    Eigen::Vector2d page_m;
    const char* dictionary;
    double size_m;
  };
  for (const Case& c :
       {Case{"A4", {0.210, 0.297}, "DICT_4X4_50", 0.16}, {"letter", {0.2159, 0.2794}, "DICT_APRILTAG_36h11", 0.07}}) {
    const Dictionary& dictionary = *find_dictionary(c.dictionary);
    std::vector<int> ids;
    std::size_t seen_by_opencv = 0;
    for (const GreyImage& page : print_pages({"--paper", c.paper, "--dictionary", c.dictionary, "--size",
                                              std::to_string(c.size_m), "--ids", "3,7-9"})) {
      EXPECT_LT((Eigen::Vector2d(page.width, page.height) / kPrintPixelsPerMetre - c.page_m).norm(), 0.0005);
      seen_by_opencv += opencv_detect(page.view(), dictionary).size();
      MarkerSearch search(dictionary, nullptr);
      for (const Detection& detection : search.find_all(page.view())) {
        ids.push_back(detection.id);
        const auto side_m = [&](int to) {
          return Eigen::Vector2d((detection.corners[to] - detection.corners[0]).cast<double>() / kPrintPixelsPerMetre);
        };
        EXPECT_LT((side_m(1) - Eigen::Vector2d(c.size_m, 0)).norm(), 0.0003) << c.paper;
        EXPECT_LT((side_m(3) - Eigen::Vector2d(0, c.size_m)).norm(), 0.0003) << c.paper;
      }
    }
    EXPECT_THAT(ids, ::testing::UnorderedElementsAre(3, 7, 8, 9));
    EXPECT_EQ(seen_by_opencv, 4U);
  }
}

TEST(Printing, TheRulerIs100MillimetresLong) {
  const GreyImage page = print_pages({"--ids", "0"}).at(0);
  std::ptrdiff_t longest = 0;
  for (int y = page.height * 93 / 100; y < page.height; ++y) {
    const std::uint8_t* row = page.view().row(y);
    longest = std::max(longest, std::count_if(row, row + page.width, [](int grey) { return grey < 190; }));
  }
  EXPECT_NEAR(static_cast<double>(longest) / kPrintPixelsPerMetre, 0.1, 0.0005);
}

TEST(Printing, WhatCannotBePrintedIsRefusedAndNothingIsWritten) {
  const TempDir dir;
  for (const auto& [flag, value, remedy] : {std::tuple("--size", "0.25", "The most is 0.1"),
                                            {"--size", "16", "give metres"},
                                            {"--ids", "40-60", "ids 0 to 49"},
                                            {"--ids", "1,1", "twice"},
                                            {"--dictionary", "9x9", "DICT_4X4_50"}}) {
    const Result result = run({"tellonav", "markers", "--out", dir / "m.pdf", flag, value});
    EXPECT_EQ(result.status, 2);
    EXPECT_THAT(result.err, ::testing::HasSubstr(remedy));
  }
  EXPECT_TRUE(std::filesystem::is_empty(dir / ""));
}

}  // namespace
}  // namespace tellonav::testing
