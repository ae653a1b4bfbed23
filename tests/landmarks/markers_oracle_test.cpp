#include <apriltag/apriltag.h>
#include <apriltag/tag16h5.h>
#include <apriltag/tag25h9.h>
#include <apriltag/tag36h10.h>
#include <apriltag/tag36h11.h>
#include <gtest/gtest.h>

#include "landmarks/markers/marker_search.h"
#include "support/files.h"
#include "support/opencv_peer.h"

namespace tellonav::testing {
namespace {

bool starts_top_left(const Quad& q) { return q[0].x() < q[2].x() && q[0].y() < q[2].y(); }

TEST(MarkerSearch, ReadsEveryDictionaryAsOpenCvDrawsIt) {
  ASSERT_GE(all_dictionaries().size(), 21U);
  for (const Dictionary& dictionary : all_dictionaries()) {
    MarkerSearch search(dictionary, nullptr);
    for (const int id : {0, 7, static_cast<int>(dictionary.codes.size()) - 2}) {
      const auto& found = search.find_all(opencv_marker_image(dictionary, id, 9).view());
      ASSERT_EQ(found.size(), 1U) << dictionary.name << " " << id;
      EXPECT_EQ(found[0].id, id) << dictionary.name;
      EXPECT_EQ(starts_top_left(found[0].corners), !dictionary.name.starts_with("DICT_APRILTAG")) << dictionary.name;
    }
  }
}

TEST(MarkerSearch, TakesAprilTagsAsUprightWhenTheirOwnLibraryDoes) {
  struct Family {
    const char* name;
    apriltag_family_t* (*create)();
    void (*destroy)(apriltag_family_t*);
  };
  for (const Family& f : {Family{"APRILTAG_16h5", tag16h5_create, tag16h5_destroy},
                          {"APRILTAG_25h9", tag25h9_create, tag25h9_destroy},
                          {"APRILTAG_36h10", tag36h10_create, tag36h10_destroy},
                          {"APRILTAG_36h11", tag36h11_create, tag36h11_destroy}}) {
    const std::unique_ptr<apriltag_family_t, void (*)(apriltag_family_t*)> family(f.create(), f.destroy);
    const std::unique_ptr<image_u8_t, void (*)(image_u8_t*)> tag(
        apriltag_to_image(family.get(), 5), [](image_u8_t* drawn) {
          std::free(drawn->buf);  // Debian's build hides image_u8_destroy.
          std::free(drawn);
        });
    GreyImage image;
    image.resize(10 * tag->width, 10 * tag->height);
    for (int i = 0; i < image.width * image.height; ++i)
      image.pixels[i] = tag->buf[i / image.width / 10 * tag->stride + i % image.width / 10];
    MarkerSearch search(*find_dictionary(f.name), nullptr);
    const auto& found = search.find_all(image.view());
    ASSERT_EQ(found.size(), 1U) << f.name;
    EXPECT_EQ(found[0].id, 5) << f.name;
    EXPECT_TRUE(starts_top_left(found[0].corners)) << f.name;
  }
}

TEST(MarkerSearch, FindsWhatOpenCvFindsInHardRenderedScenes) {
  for (std::size_t i = 0; i < kHardshipNames.size(); ++i) {
    const Recall recall = rendered_recall(static_cast<Hardship>(i), 10);
    EXPECT_GT(recall.peer_found, 100) << kHardshipNames[i];
    EXPECT_GE(recall.share(), 0.99) << kHardshipNames[i];
    EXPECT_LE(recall.our_false, recall.peer_false) << kHardshipNames[i];
  }
}

TEST(MarkerSearch, FindsWhatOpenCvFindsInPhotographs) {
  TELLONAV_NEEDS_DATA();
  const Recall recall = photograph_recall();
  EXPECT_GT(recall.peer_found, 1000);
  EXPECT_GE(recall.share(), 0.99);
  EXPECT_LE(recall.our_false, recall.peer_false);
}

}  // namespace
}  // namespace tellonav::testing
