// The descriptor matcher and the keypoint grid, which all matching uses.
#include <gtest/gtest.h>

#include <Eigen/Geometry>
#include <random>
#include <set>

#include "landmarks/features/descriptor_matcher.h"
#include "landmarks/features/keypoint_grid.h"

namespace tellonav::testing {
namespace {

/// Offers candidates at these distances from the query. Returns the index of the match, or -1.
int match_among(const std::vector<int>& distances, bool are_one_corner = false) {
  DescriptorMatcher matcher({}, {64, 80});
  for (std::uint32_t id = 0; id < distances.size(); ++id) {
    Descriptor candidate{};
    for (int bit = 0; bit < distances[id]; ++bit) candidate.at(bit % 8) |= 1U << static_cast<unsigned>(bit / 8);
    matcher.offer(id, candidate, [&](std::uint32_t /*best*/) { return !are_one_corner; });
  }
  return matcher.has_match() ? static_cast<int>(matcher.best()) : -1;
}

TEST(DescriptorMatching, TheNearestMustBeCloseAndPassTheRatioTestInEitherOrder) {
  EXPECT_EQ(match_among({}), -1);
  EXPECT_EQ(match_among({64}), 0);
  EXPECT_EQ(match_among({65}), -1);
  EXPECT_EQ(match_among({128, 50, 40}), 2);
  EXPECT_EQ(match_among({40, 50}), 0);
  EXPECT_EQ(match_among({40, 49}), -1);
  EXPECT_EQ(match_among({49, 40}), -1);
  EXPECT_EQ(match_among({0, 0}), -1);
  EXPECT_EQ(match_among({41, 40}, true), 1) << "one corner does not compete with itself";
}

TEST(DescriptorMatching, TheGridVisitsEachKeypointOfABoxOnce) {
  std::mt19937 random(1);
  std::uniform_real_distribution<float> place(-50.0F, 1200.0F);  // Also beyond the grid.
  std::vector<Feature> features(500);
  for (Feature& feature : features) feature = {{}, {place(random), place(random)}, random() % 2 == 0 ? 1.0F : 1.2F};
  KeypointGrid grid(16.0F);
  grid.fill(features, 1.2F);
  for (int trial = 0; trial < 50; ++trial) {
    const Pixel low{place(random), place(random)};
    const Eigen::AlignedBox2f box(low, low + Pixel(300.0F, 150.0F));
    std::multiset<std::size_t> visited;
    grid.for_each_near(box.min(), box.max(), [&](const KeypointGrid::Entry& entry) { visited.insert(entry.feature); });
    for (std::size_t i = 0; i < features.size(); ++i) {
      if (!box.contains(features[i].pixel)) continue;
      EXPECT_EQ(visited.count(i), features[i].scale == 1.2F ? 1U : 0U);
    }
  }
}

}  // namespace
}  // namespace tellonav::testing
