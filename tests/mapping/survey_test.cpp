#include <gmock/gmock.h>

#include "geometry/angles.h"
#include "support/flights.h"
#include "support/sheets.h"
#include "support/surveys.h"

namespace tellonav::testing {
namespace {

using ::testing::HasSubstr;

TEST(Survey, MeasuresARoomOf24MarkersTo15MillimetresWithZUp) {
  const TempDir dir;
  Studio studio = survey_studio();
  const Result result = survey_into(dir, {dir.write("walk.y4m", render_as_y4m(studio, survey_walk_at, 200, 5))});
  ASSERT_EQ(result.status, 0) << result.err;
  EXPECT_THAT(result.out, HasSubstr("marker 0, taken to be on the wall"));
  const LandmarkMap map = map_in(dir);
  ASSERT_EQ(map.markers().size(), 24U);
  EXPECT_LT(map_error_m(map, studio.map, true), 0.015);
  for (const Marker& marker : map.markers()) {
    EXPECT_NEAR(marker.centre().z(), studio.map.find(marker.id)->centre().z() - studio.map.find(0)->centre().z(), 0.03);
    EXPECT_LT(marker.sigma_m, 0.02);
  }
}

Calibration lens_in(const TempDir& dir) { return parse_calibration(read_text_file(dir / "lens.yaml")).calibration; }

TEST(Survey, FindsTheLensFromNoneOrABorrowedOneAndSaysWhenOneDoesNotFit) {
  const TempDir dir;
  Studio studio = survey_studio();
  const std::string walk = dir.write("walk.y4m", render_as_y4m(studio, survey_walk_at, 200, 5));
  const std::string borrowed =
      dir.write("borrowed.yaml", format_calibration({sim::Flaws().add("lens").true_lens(studio.calibration, 1)}, ""));
  const auto expect_found = [&](const Result& result) {
    ASSERT_EQ(result.status, 0) << result.err;
    EXPECT_NEAR(lens_in(dir).fx, studio.calibration.fx, 0.003 * studio.calibration.fx);
    EXPECT_LT(map_error_m(map_in(dir), studio.map, true), 0.006);
  };
  expect_found(run({"tellonav", "map", "survey", "--marker-size", "0.2", "--calibration-out", dir / "lens.yaml",
                    "--out", dir / "map.yaml", walk}));
  expect_found(survey_into(dir, {"--calibration-out", dir / "lens.yaml", walk}, borrowed));
  EXPECT_THAT(survey_into(dir, {walk}, borrowed).err, HasSubstr("the calibration does not fit"));
  EXPECT_THAT(survey_into(dir, {walk}).err, ::testing::Not(HasSubstr("does not fit")));
  EXPECT_EQ(survey_into(dir, {"--calibration-out", borrowed, walk}, borrowed).status, 2) << "it would replace an input";

  must_run({"tellonav", "calibrate", "--map", dir.write("room.yaml", format_map(studio.map, "", "")), "--out",
            dir / "lens.yaml", walk});
  EXPECT_NEAR(lens_in(dir).fx, studio.calibration.fx, 0.003 * studio.calibration.fx) << "from markers on four walls";
}

TEST(Survey, FindsAFisheyeLens) {
  const TempDir dir;
  Studio studio(survey_studio().map, example_lenses().back());
  must_run({"tellonav", "map", "survey", "--fisheye", "--marker-size", "0.2", "--calibration-out", dir / "lens.yaml",
            "--out", dir / "map.yaml", dir.write("walk.y4m", render_as_y4m(studio, survey_walk_at, 120, 3))});
  EXPECT_NEAR(lens_in(dir).fx, studio.calibration.fx, 0.005 * studio.calibration.fx);
}

TEST(Survey, FindsTheRealTellosLensWithNoBoardGiven) {
  TELLONAV_NEEDS_DATA();
  const TempDir dir;
  const std::string images = data_path("tello_board/images");
  const double owners = parse_calibration(read_text_file(data_path("tello_board/camera.yml"))).calibration.fx;
  must_run({"tellonav", "map", "survey", "--marker-size", "0.0375", "--calibration-out", dir / "lens.yaml", "--out",
            dir / "map.yaml", images});
  EXPECT_NEAR(lens_in(dir).fx, owners, 0.015 * owners) << "which takes the bent board for flat";
  EXPECT_LT(map_error_m(map_in(dir), parse_map(read_text_file(data_path("tello_board/map.yaml"))), true), 0.002);
}

TEST(Survey, ExtendsAMapAndNamesTwinsAndMarkersThatAreUnconnected) {
  const TempDir dir;
  Studio studio;
  const std::vector<Marker>& all = studio.map.markers();
  const std::string anchor = dir.write(
      "anchor.yaml", format_map({studio.map.dictionary(), {all[2], all[3]}}, "", "", {.places = {{"door", {}}}}));
  studio.room.markers.emplace_back(
      4, 0.2, Eigen::Translation3d(0, -1.35, 0.75) * all[4].world_T_marker * Eigen::Translation3d(0, 0.4, 0));
  studio.room.markers.emplace_back(
      30, 0.2, make_pose(rotation_from_rpy({radians(90), 0, radians(90)}), {studio.room.box.min().x(), 0, 1.1}));
  const auto behind = [](double time_s) { return level_camera({-1, time_s - 0.3, 1.1}, 180); };
  const Result result =
      survey_into(dir, {"--anchor", anchor, dir.write("front.y4m", render_as_y4m(studio, walk_at, 60, 4)),
                        dir.write("back.y4m", render_as_y4m(studio, behind, 6, 10))});
  EXPECT_NE(contents(dir / "map.yaml").find("'door': {position: [0, 0, 0]}"), std::string::npos);
  ASSERT_EQ(result.status, 0) << result.err;
  EXPECT_THAT(result.err, ::testing::AllOf(HasSubstr("marker 4: printed twice"), HasSubstr("marker 30: unconnected")));
  const LandmarkMap map = map_in(dir);
  EXPECT_TRUE(map.find(4) == nullptr && map.find(30) == nullptr && map.markers().size() >= 7);
  EXPECT_EQ(map.find(3)->centre(), all[3].centre());
  EXPECT_LT(map_error_m(map, studio.map, false), 0.02);
}

TEST(Survey, PutsTheRealTablesMarkersInOnePlane) {
  TELLONAV_NEEDS_DATA();
  const TempDir dir;
  const Result result =
      must_run({"tellonav", "map", "survey", "--calibration", data_path("table_markers/camera_matrix.txt"),
                "--marker-size", "0.03", "--out", dir / "map.yaml", data_path("table_markers")});
  EXPECT_THAT(result.out, ::testing::ContainsRegex("11 markers from .* to (0\\..|1\\.[0-4]). px RMS"));
  const LandmarkMap map = map_in(dir);
  Eigen::Matrix3d normal = Eigen::Matrix3d::Zero();  // For the plane z = a x + b y + c.
  Eigen::Vector3d pull = Eigen::Vector3d::Zero();
  const auto terms = [](const Marker& m) { return Eigen::Vector3d(m.centre().x(), m.centre().y(), 1.0); };
  for (const Marker& marker : map.markers()) {
    normal += terms(marker) * terms(marker).transpose();
    pull += terms(marker) * marker.centre().z();
  }
  const Eigen::Vector3d plane = normal.inverse() * pull;
  EXPECT_LT(plane.head<2>().norm(), radians(2.0)) << "z is up";
  for (const Marker& marker : map.markers())
    EXPECT_NEAR(marker.centre().z(), plane.dot(terms(marker)), 0.004) << marker.id;
}

TEST(Survey, WithNoMarkersInViewItFailsAndWritesNothing) {
  const TempDir dir;
  Studio studio = markerless_studio(1);
  EXPECT_EQ(
      survey_into(dir, {"--dictionary", "6x6_50", dir.write("walk.y4m", render_as_y4m(studio, walk_at, 3, 1))}).status,
      1);
  EXPECT_FALSE(std::filesystem::exists(dir / "map.yaml"));
}

TEST(FromAnUnpreparedRoom, PrintCalibrateSurveyAndFly) {
  const TempDir dir;
  Studio studio;
  photograph_page(print_pages({"--board"}).at(0), studio.calibration, 24, 0.6, dir / "board");
  must_run({"tellonav", "calibrate", "--out", dir / "camera.yaml", dir / "board"});
  const std::string walk = dir.write("walk.y4m", render_as_y4m(studio, survey_walk_at, 200, 5));
  ASSERT_EQ(survey_into(dir, {"--origin", "2", "--height", "0.75", walk}, dir / "camera.yaml").status, 0);

  // The survey's origin is under marker 2, so the route moves there too.
  const auto truth = example_setup();
  const Eigen::Translation3d shift(-2.8, 0.25, 0.0);
  auto believed = truth;
  believed.route.fence.translate(shift.vector());
  for (Waypoint& waypoint : believed.route.waypoints) waypoint.position += shift.vector();
  believed.map = map_in(dir);
  believed.calibration = parse_calibration(read_text_file(dir / "camera.yaml")).calibration;
  EXPECT_EQ(believed.map.markers().size(), 12U);
  const sim::Flight flight = sim::fly_lockstep(believed, {}, {.truth = &truth, .truth_T_map = Pose(shift.inverse())});
  EXPECT_TRUE(flight.completed());
  EXPECT_LT(flight.score.path_rms_m.value_or(1.0), 0.06);
}

}  // namespace
}  // namespace tellonav::testing
