#include <fmt/core.h>
#include <gmock/gmock.h>

#include "config/map_file.h"
#include "fuzz/parsers.h"
#include "geometry/angles.h"
#include "localize/localizer.h"
#include "mapping/imports/marker_import.h"
#include "support/files.h"
#include "support/opencv_peer.h"

namespace tellonav::testing {
namespace {

using Eigen::Vector3d;

mapping::ImportedMarkers import_text(const std::string& text, const mapping::ImportOptions& options = {}) {
  return mapping::import_markers(decode_text("f", text), options);
}

struct Foreign {
  const char* format;
  const char* text;
  bool detects_with_opencv;
};

// Each says that marker 5, 0.2 m wide, hangs upright at (2, 0.3, 1.2) and faces -x.
constexpr std::array kForeignMaps{
    Foreign{"Clover", "# id side x y z\n5 0.2 2 0.3 1.2 -1.570796 0 1.570796\n", true},
    Foreign{"fiducial_slam", "5 2 0.3 1.2 90 0 -90 0.1 12 7 9\n", true},
    Foreign{"fiducial_vlam",
            "marker_length: 0.2\nmarkers:\n- {id: 5, u: 1, f: 1, xyz: [2, 0.3, 1.2], rpy: [1.570796, 0, -1.570796]}\n",
            true},
    Foreign{"WPILib",
            R"({"tags": [{"ID": 5, "pose": {"translation": {"x": 2, "y": 0.3, "z": 1.2},
                "rotation": {"quaternion": {"W": 0, "X": 0, "Y": 0, "Z": 1}}}}]})",
            false},
    Foreign{"ArUco MarkerMap",
            "%YAML:1.0\naruco_bc_nmarkers: 1\naruco_bc_mInfoType: 1\naruco_bc_markers:\n"
            "   - { id:5, corners:[ [2, 0.4, 1.3], [2, 0.2, 1.3], [2, 0.2, 1.1], [2, 0.4, 1.1] ] }\n",
            false},
    Foreign{"Limelight",
            R"({"fiducials": [{"family": "apriltag3_36h11_classic", "id": 5, "size": 200,
                "transform": [-1, 0, 0, 2, 0, -1, 0, 0.3, 0, 0, 1, 1.2, 0, 0, 0, 1]}]})",
            false},
    Foreign{"TagSLAM",
            "bodies:\n- lab:\n    is_static: true\n    default_tag_size: 0.2\n"
            "    pose: {position: {x: 2, y: 0, z: 0}, rotation: {x: 0, y: 0, z: -1.570796}}\n    tags:\n"
            "    - {id: 5, pose: {position: {x: -0.3, y: 0, z: 1.2}, rotation: {x: 1.570796, y: 0, z: 0}}}\n"
            "- rig: {is_static: false}\n",
            false},
    Foreign{"apriltag_ros",
            "standalone_tags: []\ntag_bundles: [{name: wall, layout: [\n"
            "  {id: 5, size: 0.2, x: 2, y: 0.3, z: 1.2, qw: 0.5, qx: 0.5, qy: -0.5, qz: -0.5}]}]\n",
            false},
    Foreign{
        "aruco_gridboard",
        "%YAML:1.0\nmm_per_unit: 100\ncorners:\n  - [[20, 4, 13], [20, 2, 13], [20, 2, 11], [20, 4, 11]]\nids: [5]\n",
        true}};

// With one tag in view a wrong orientation leaves no residual, so the picture comes from OpenCV's drawing, not ours.
TEST(Import, AMarkerDrawnAsItsProgramWouldHaveItLocatesTheCameraInEachFormat) {
  for (const Foreign& foreign : kForeignMaps) {
    for (const char* name : {"DICT_5X5_50", "DICT_APRILTAG_36h11"}) {
      const Dictionary& dictionary = *find_dictionary(name);
      const auto imported = import_text(foreign.text, {&dictionary, 0.2});
      EXPECT_EQ(imported.format, foreign.format);
      GreyImage picture = opencv_marker_image(dictionary, 5, 20);
      // The official tag is half a turn from OpenCV 4's.
      if (dictionary.name.starts_with("DICT_APRILTAG") && !foreign.detects_with_opencv)
        std::reverse(picture.pixels.begin(), picture.pixels.end());
      const double focal_px = 20.0 * (dictionary.side + 2) * 0.25 / 0.2;
      const double middle = 0.5 * (picture.width - 1);
      const Fix fix = Localizer(imported.map, {picture.width, picture.height, focal_px, focal_px, middle, middle})
                          .locate({picture.view()});
      ASSERT_NE(fix.status, FixStatus::lost) << foreign.format << name;
      EXPECT_LT((fix.world_T_camera.translation() - Vector3d(1.75, 0.3, 1.2)).norm(), 0.005) << foreign.format << name;
      EXPECT_LT(angle_between(fix.world_T_camera.linear(), level_camera({0, 0, 0}).linear()), 0.02)
          << foreign.format << name;
    }
  }
}

TEST(Import, EveryRealMapLoadsAndSurvivesBeingWrittenOrIsRefusedWithItsCause) {
  TELLONAV_NEEDS_DATA();
  const std::map<std::string, std::string> formats{{"map_aruco_markermap", "ArUco MarkerMap"},
                                                   {"map_clover", "Clover"},
                                                   {"map_limelight", "Limelight"},
                                                   {"map_tagslam", "TagSLAM"},
                                                   {"map_ubiquity", "fiducial_slam"},
                                                   {"map_vlam", "fiducial_vlam"},
                                                   {"map_wpilib", "WPILib"}};
  std::map<std::string, LandmarkMap> maps;
  for (const auto& [folder, format] : formats) {
    for (const auto& entry : std::filesystem::directory_iterator(data_path("formats/" + folder))) {
      const std::string text = contents(entry.path());
      if (entry.path().stem() == "TPODAvia__test_parser_empty_map") {
        EXPECT_THAT([&] { import_text(text); }, ::testing::ThrowsMessage<InputError>(::testing::HasSubstr("no ")));
        continue;
      }
      const auto imported = import_text(text);
      EXPECT_EQ(imported.format, format) << entry.path();
      const LandmarkMap saved = parse_map({"saved", format_map(imported.map, "", "")});
      for (const Marker& marker : imported.map.markers())
        EXPECT_LT((saved.find(marker.id)->corners[0] - marker.corners[0]).norm(), 1e-4) << entry.path();
      maps.emplace(entry.path().stem(), saved);
    }
  }
  EXPECT_EQ(maps.size(), 24U);
  EXPECT_EQ(maps.at("TPODAvia__test_parser_pass").find(5)->centre(), Vector3d(1, 0.5, 0));
  EXPECT_LT(maps.at("UbiquityRobotics__610_initial_map").find(610)->normal().z(), -0.99);
  // The red speaker's tag is on the far wall, upright, and faces down the field.
  const Marker& speaker = *maps.at("wpilibsuite__2024-crescendo").find(4);
  EXPECT_LT((speaker.normal() + Vector3d::UnitX()).norm(), 1e-3);
  EXPECT_NEAR(speaker.corners[0].z() - speaker.corners[3].z(), 0.1651, 1e-4);
}

TEST(Import, WhatIsAssumedOrSkippedIsSaid) {
  EXPECT_THAT(import_text("1 0 0 2 180 0 0 1 1\n2 0 0 1.9e93 180 0 0 1 1\n").notes,
              ::testing::ElementsAre(::testing::HasSubstr("DICT_5X5_1000 is assumed"), ::testing::HasSubstr("0.14 m"),
                                     ::testing::StartsWith("f:2: skipped")));
  EXPECT_THAT([] { import_text("1 0.2 0 0 0 90 0 0\n"); },
              ::testing::ThrowsMessage<InputError>(::testing::HasSubstr("radians")));
  // A remark after a Clover row must not make it one of fiducial_slam's, whose fields mean other things.
  EXPECT_THAT([] { import_text("1 0.2 0 0 0 0 0 0 checked\n"); },
              ::testing::ThrowsMessage<InputError>(::testing::HasSubstr("at most 8 fields")));
}

TEST(Import, NumbersAreWrittenWithoutExponents) {
  EXPECT_THAT(format_map(import_text("1 0.2 -0.00007 0 1e3 0 0 0\n").map, "", ""),
              ::testing::HasSubstr("[-0.00007, 0, 1000]"));
}

TEST(LaptopFuzzCorpus, SeedsAreAcceptedAndWhatOnceCrashedIsHandled) {
  for (const std::string name : {"markers", "ground"}) {
    for (const auto& entry : std::filesystem::directory_iterator(source_path("tests/fuzz/corpus/" + name)))
      EXPECT_TRUE(feed_laptop_parser(name, contents(entry.path())) ||
                  !entry.path().filename().string().starts_with("seed"))
          << entry.path();
  }
}

}  // namespace
}  // namespace tellonav::testing
