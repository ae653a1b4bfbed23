// What a flight among features adds to its log for `refine`.
#include <gtest/gtest.h>

#include <map>

#include "localize/localizer.h"
#include "support/allocations.h"
#include "support/feature_trials.h"

namespace tellonav::testing {
namespace {

TEST(Keyframes, AnExtractionInStepsFindsTheFeaturesOfAWholeOne) {
  Studio studio = markerless_studio(1);
  const GreyView image = studio.take(level_camera({0.0, 0.0, 1.2})).image;
  IncrementalSearch search(image.width, image.height);
  int steps = 0;
  const auto allocations = count_allocations([&] {
    for (search.start(image); !search.is_done(); ++steps) search.step();
  });
  EXPECT_EQ(allocations.value_or(0), 0);
  EXPECT_GT(steps, 20);
  ASSERT_GT(search.features().size(), 350U);

  Pyramid pyramid;
  pyramid.set_image(image);
  FeatureSearch whole;
  const std::vector<Feature>& all = whole.find_all(pyramid, 3000);
  int alike = 0;
  for (const Feature& feature : search.features()) {
    alike += static_cast<int>(std::any_of(all.begin(), all.end(), [&](const Feature& other) {
      return other.scale == feature.scale && (other.pixel - feature.pixel).norm() < 0.5F &&
             hamming_distance(other.descriptor, feature.descriptor) < 20;
    }));
  }
  EXPECT_GT(alike, std::ssize(search.features()) * 9 / 10)
      << "the halved level is rounded in another way, so a few differ";
}

TEST(Keyframes, AHoverTakesOneAndMotionTakesMore) {
  Studio studio = markerless_studio(1);
  const GreyView image = studio.take(level_camera({0.0, 0.0, 1.2})).image;
  for (const auto& [speed_m_s, wanted] : {std::pair(0.0, 1U), {0.4, 3U}}) {
    KeyframeSampler sampler(image.width, image.height);
    std::map<std::int64_t, int> counts;
    for (int i = 0; counts.size() <= wanted && i < 150; ++i) {
      sampler.offer(
          image,
          {.exposed_at_s = i / 30.0, .frame = i, .world_T_camera = level_camera({speed_m_s * i / 30.0, 0.0, 1.2})});
      if (!sampler.has_features()) continue;
      KeyframeFeatures batch;
      sampler.take(batch);
      counts[batch.frame] += batch.count;
    }
    EXPECT_EQ(counts.size() > 1, speed_m_s > 0.0);
    EXPECT_GE(counts.size(), wanted);
    EXPECT_GT(counts[0], 350);
  }
}

TEST(Keyframes, EvenAtFiveFramesASecondEachKindOfSampleGetsItsTurn) {
  Studio studio = markerless_studio(1);
  const LandmarkMap map =
      map_of(ideal_feature_map(studio, {level_camera({0.0, 0.1, 1.2}), level_camera({0.0, -0.1, 1.2})}));
  Localizer localizer(map, studio.calibration);
  Frame frame = studio.take(level_camera({0.0, 0.0, 1.2}));
  std::array<int, std::variant_size_v<FeatureSample>> kinds{};
  for (int i = 0; i < 30; ++i, frame.exposed_at_s += 0.2) ++kinds.at(localizer.locate(frame).sample.index());
  EXPECT_GT(*std::min_element(kinds.begin() + 1, kinds.end()), 0);
}

TEST(Keyframes, APointsKeyIsAsReleasedLogsHaveIt) {
  const FeatureMap map{.points = {{.position = {1.0F, -2.5F, 0.25F}}}, .descriptors = {{1, 2, 3, 4, 5, 6, 7, 8}}};
  EXPECT_EQ(key_of(map, 0), 1296035151);
}

}  // namespace
}  // namespace tellonav::testing
