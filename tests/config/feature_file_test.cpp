#include "config/feature_file.h"

#include <gmock/gmock.h>

#include "config/map_file.h"
#include "support/files.h"

namespace tellonav::testing {
namespace {

TEST(FeatureFile, TheStoredSampleOfVersion1StillMeansTheSame) {
  const LandmarkMap map = parse_map(read_text_file(source_path("tests/samples/v1/feature_map.yaml")));
  EXPECT_EQ(map.find(3)->sigma_m, 0.002);
  const FeatureMap& features = *map.features();
  EXPECT_TRUE(features.metric);
  ASSERT_EQ(features.points.size(), 3U);
  EXPECT_EQ(features.points[2].position, Eigen::Vector3f(2.5F, -1.0F, 0.75F));
  EXPECT_EQ(features.points[2].towards_camera, Eigen::Vector3f(-1.0F, 0.0F, 0.0F));
  EXPECT_EQ(features.points[2].size, 0.0078125F);
  EXPECT_EQ(features.points[2].depth_sigma, 0.015625F);
  EXPECT_EQ(features.descriptors[2][0], 0x43424140U);
  EXPECT_EQ(encode_features(features), contents(source_path("tests/samples/v1/feature_map.features")));
}

TEST(FeatureFile, TheStoredSampleOfVersion2AlsoHasTheMapsOwnSigmas) {
  const std::string bytes = contents(source_path("tests/samples/v2/feature_map.features"));
  const FeatureMap features = decode_features("f", bytes);
  ASSERT_EQ(features.points.size(), 3U);
  EXPECT_EQ(features.points[2].position, Eigen::Vector3f(2.5F, -1.0F, 0.75F));
  EXPECT_EQ(features.points[0].map_sigma, 0.0F);
  EXPECT_EQ(features.points[2].map_sigma, 0.03125F);
  EXPECT_EQ(encode_features(features), bytes);
}

TEST(FeatureFile, EveryCutAndEveryChangedByteIsRefusedWithItsCause) {
  const std::string whole = contents(source_path("tests/samples/v1/feature_map.features"));
  const auto expect_refusal = [](const std::string& bytes, const char* cause) {
    EXPECT_THAT([&] { decode_features("f", bytes); },
                ::testing::ThrowsMessage<InputError>(::testing::ContainsRegex(cause)));
  };
  ASSERT_EQ(whole.size(), 192U);
  for (std::size_t at = 0; at < whole.size(); ++at) {
    expect_refusal(whole.substr(0, at), "truncated");
    std::string changed = whole;
    changed[at] ^= 0x10;
    expect_refusal(changed, at < 8 ? "not a feature map" : (at < 12 ? "version" : "damaged|truncated"));
  }
}

}  // namespace
}  // namespace tellonav::testing
