#include <gtest/gtest.h>

#include "landmarks/markers/marker_search.h"
#include "support/scenes.h"

namespace tellonav::testing {
namespace {

TEST(Dictionary, CorrectsAFewBitsInAnyRotationAndNoMore) {
  const Dictionary& dictionary = *find_dictionary("6x6_250");
  const auto match = dictionary.identify(quarter_turn(dictionary.codes[42] ^ 0b101U, 6));
  ASSERT_TRUE(match);
  EXPECT_EQ(match->id, 42);
  EXPECT_EQ(match->quarter_turns, 3);
  EXPECT_FALSE(dictionary.identify(dictionary.codes[42] ^ 0b11111U));
  EXPECT_TRUE(dictionary.confirms(dictionary.codes[42] ^ 0b11111U, 42));
  EXPECT_FALSE(dictionary.confirms(dictionary.codes[41], 42));
  EXPECT_EQ(find_dictionary("DICT_9X9"), nullptr);
}

TEST(MarkerSearch, FindsCornersToAFifthOfAPixelThroughEveryLens) {
  for (const Calibration& calibration : example_lenses()) {
    Studio studio(Studio().map, calibration);
    const Lens lens(calibration);
    const Pose camera = level_camera({1.5, 0.1, 1.1}, 8);
    MarkerSearch search(studio.map.dictionary(), &lens);
    const std::vector<Detection>& detections = search.find_all(studio.take(camera).image);
    ASSERT_GE(detections.size(), 3U);
    for (const Detection& detection : detections) {
      const Quad truth = *project(*studio.map.find(detection.id), lens, camera.inverse());
      for (std::size_t i = 0; i < 4; ++i)
        EXPECT_LT((detection.corners[i] - truth[i]).norm(), 0.2) << calibration.fx << " " << detection.id;
    }
  }
}

TEST(MarkerSearch, ReadsAViewWithAStride) {
  Studio studio;
  const GreyView whole = studio.take(level_camera({0, 0, 1.1})).image;
  MarkerSearch search(studio.map.dictionary(), nullptr);
  EXPECT_EQ(search.find_all(whole).size(), 6U);
  EXPECT_EQ(search.find_all(whole.crop(321, 3, 301, 470)).size(), 3U);
}

TEST(MarkerSearch, FindsNothingInNoiseOrInTinyImages) {
  sim::Random random(2);
  MarkerSearch search(*find_dictionary("DICT_4X4_1000"), nullptr);
  for (const int side : {1, 3, 4, 9, 16, 300}) {
    GreyImage image;
    image.resize(side + 1, side);
    for (std::uint8_t& pixel : image.pixels) pixel = static_cast<std::uint8_t>(random.next());
    EXPECT_TRUE(search.find_all(image.view()).empty()) << side;
  }
}

}  // namespace
}  // namespace tellonav::testing
