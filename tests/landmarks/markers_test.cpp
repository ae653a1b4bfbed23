#include <gtest/gtest.h>

#include "landmarks/markers/marker_search.h"
#include "landmarks/pixel_rows.h"
#include "support/scenes.h"

namespace tellonav::testing {
namespace {

TEST(PixelRows, MatchPlainLoopsAtEveryAlignment) {
  sim::Random random(1);
  std::vector<std::uint8_t> pixels(1024);
  std::vector<std::uint8_t> thresholds(256);
  for (int round = 0; round < 200; ++round) {
    for (auto* bytes : {&pixels, &thresholds}) {
      for (std::uint8_t& byte : *bytes)
        byte = static_cast<std::uint8_t>(round % 2 == 0 ? random.next() : 254 + random.below(4));
    }
    const int blocks = random.below(40);
    const std::ptrdiff_t stride = 160 + random.below(4);
    const std::uint8_t* top = pixels.data() + random.below(4);
    std::vector<std::uint16_t> sums(41);
    std::vector<std::uint16_t> plain_sums(41);
    std::vector<std::uint8_t> dark(164, 7);
    std::vector<std::uint8_t> plain_dark(164, 7);
    sum_blocks(top, stride, blocks, sums.data());
    mark_dark(top, thresholds.data(), blocks, dark.data());
    for (int x = 0; x < 4 * blocks; ++x) {
      for (int y = 0; y < 4; ++y) plain_sums[x / 4] += top[y * stride + x];
      plain_dark[x] = top[x] < thresholds[x] ? 255 : 0;
    }
    ASSERT_EQ(sums, plain_sums);
    ASSERT_EQ(dark, plain_dark);

    const int count = random.below(160);
    const int share = random.below(257);
    const FourRows rows{top, top + stride, top + 2 * stride, top + 3 * stride};
    std::vector<std::uint8_t> means(164, 7);
    std::vector<std::uint8_t> plain_means(164, 7);
    std::vector<std::uint8_t> blend(164, 7);
    std::vector<std::uint8_t> plain_blend(164, 7);
    average_rows(rows, count, means.data());
    blend_rows(rows[0], rows[1], share, count, blend.data());
    for (int x = 0; x < count; ++x) {
      plain_means[x] = ((rows[0][x] + rows[1][x]) / 2 + (rows[2][x] + rows[3][x]) / 2) / 2;
      plain_blend[x] = (rows[0][x] * (256 - share) + rows[1][x] * share + 128) / 256;
    }
    ASSERT_EQ(means, plain_means);
    ASSERT_EQ(blend, plain_blend);
  }
}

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
    const std::vector<Sighting>& sightings = search.find_all(studio.take(camera).image);
    ASSERT_GE(sightings.size(), 3U);
    for (const Sighting& sighting : sightings) {
      const Quad truth = *project(*studio.map.find(sighting.id), lens, camera.inverse());
      for (std::size_t i = 0; i < 4; ++i)
        EXPECT_LT((sighting.corners[i] - truth[i]).norm(), 0.2) << calibration.fx << " " << sighting.id;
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
