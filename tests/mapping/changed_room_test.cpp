// `refine` in rooms that are no longer as they were mapped.
#include <gmock/gmock.h>

#include "mapping/bundle_adjustment/lens_prior.h"
#include "mapping/bundle_adjustment/motion_survey.h"
#include "mapping/teach/missing_points.h"
#include "support/feature_trials.h"
#include "support/taught_rooms.h"

namespace tellonav::testing {
namespace {

/// The markerless room with a map of what the rectangle faces. Its depths are 1 % out, about as in a taught map.
Setup mapped_room(int seed = 1) {
  Studio studio = markerless_studio(1);
  FeatureMap map = ideal_feature_map(
      studio, {level_camera({-1.0, -0.75, 0.1}), level_camera({-1.0, -0.75, 1.1}), level_camera({-1.0, 0.75, 1.1}),
               level_camera({0.0, 0.0, 1.1}), level_camera({0.8, -0.75, 1.1}), level_camera({0.8, 0.75, 1.1})});
  sim::Random random(seed);
  for (std::size_t i = 0; i < map.points.size(); ++i) {
    MapPoint& point = map.points[i];
    point.depth_sigma = 0.01F * (std::abs(point.position.x()) + 0.5F);
    point.position += static_cast<float>(random.normal(point.depth_sigma)) * point.towards_camera;
    const int other = random.below(static_cast<int>(i) + 1);
    std::swap(point, map.points[other]);
    std::swap(map.descriptors[i], map.descriptors[other]);
  }
  Setup setup = markerless_room(1);
  setup.map = map_of(map);
  return setup;
}

LoggedFlight log_of_flight(const Setup& told, const Setup& truth, const sim::Scenario& scenario, Reason outcome) {
  MemoryLogSink sink;
  EXPECT_EQ(name_of(sim::fly_lockstep(told, scenario, {.truth = &truth, .log = &sink}).outcome()), name_of(outcome));
  return {"flight.ulg", read_recording(sink.logs().at(0)), replay(sink.logs().at(0))};
}

/// The points of one map that the other lacks.
std::vector<MapPoint> only_in(const FeatureMap& map, const FeatureMap& other) {
  std::set<std::int32_t> keys;
  for (std::size_t i = 0; i < other.points.size(); ++i) keys.insert(key_of(other, i));
  std::vector<MapPoint> points;
  for (std::size_t i = 0; i < map.points.size(); ++i) {
    if (!keys.contains(key_of(map, i))) points.push_back(map.points[i]);
  }
  return points;
}

Setup refined_by(const Setup& told, const LoggedFlight& flight, const TempDir& dir, std::string& report) {
  const TaughtRoom room = refine(told, {flight});
  report = room.report;
  return load_setup(write_taught_room(room, read_text_file(told.config.file), dir / ""));
}

/// Whether the bundle adjustment alone moves the focal length by 1 %, and is sure of it.
bool misleads_the_adjustment(const Setup& told, const Recording& flight) {
  mapping::Rig rig = mapping::rig_with_calibration(told.camera_calibration());
  rig.initial_readout_s = *told.config.camera.readout_s;
  rig = mapping::survey_motion(mapping::frames_of(flight, 0.0, [](int /*id*/) { return false; }), {}, rig,
                               {.dictionary = &told.map.dictionary(), .models_vibration = true})
            .survey.bundle.rig;
  return std::abs(rig.terms[mapping::Rig::kFocal]) > std::max(0.01, 3.0 * mapping::focal_sigma_of(rig));
}

TEST(ChangedRoom, AFlightCutShortByANewCupboardMapsItAndLeavesTheLensAlone) {
  const Eigen::AlignedBox3d cupboard(Eigen::Vector3d(1.6, -2.0, 0.0), Eigen::Vector3d(2.2, 0.3, 2.2));
  // About every second map's errors mislead it.
  bool was_misled = false;
  for (int seed = 2; seed < 12 && !was_misled; ++seed) {
    auto told = mapped_room(seed);
    told.config.flight.limits.dead_reckoning_s = 0.0;  // Or it would fly on past the cupboard.
    const LoggedFlight flight = log_of_flight(told, markerless_room(1, {{cupboard}}), {}, Reason::pose_lost);
    was_misled = misleads_the_adjustment(told, flight.recording);
    const TempDir dir;
    std::string report;
    const auto refined = refined_by(told, flight, dir, report);
    EXPECT_NEAR(refined.calibration.fx, told.calibration.fx, 1e-3);
    EXPECT_THAT(report, ::testing::ContainsRegex("lens +kept as it was"));
    const std::vector<MapPoint> added = only_in(*refined.map.features(), *told.map.features());
    const auto on_it = std::count_if(added.begin(), added.end(), [&](const MapPoint& point) {
      return std::abs(point.position.x() - cupboard.min().x()) < 3.0 * point.depth_sigma + 0.02;
    });
    EXPECT_GT(on_it, std::max<std::ptrdiff_t>(50, std::ssize(added) * 8 / 10)) << report;
  }
  EXPECT_TRUE(was_misled);
}

TEST(ChangedRoom, APosterThatWasTakenDownIsDroppedAndWhatAPersonPassedIsNot) {
  const Eigen::AlignedBox3d bare(Eigen::Vector3d(2.79, -0.5, 0.8), Eigen::Vector3d(2.8, 0.3, 1.6));
  const auto told = mapped_room();
  const auto truth = markerless_room(1, {{bare, SimulatedRoom::Thing::Surface::blank}});
  const TempDir dir;
  std::string report;
  const auto refined = refined_by(
      told, log_of_flight(told, truth, {.flaws = sim::Flaws().add("person")}, Reason::route_complete), dir, report);
  const auto count = [&](const std::vector<MapPoint>& points, double from_m, double to_m) {
    return std::count_if(points.begin(), points.end(), [&](const MapPoint& point) {
      const Eigen::Vector3d offset = (point.position.cast<double>() - bare.center()).cwiseAbs() - 0.5 * bare.sizes();
      return offset.maxCoeff() >= from_m && offset.tail<2>().maxCoeff() < to_m;
    });
  };
  const std::vector<MapPoint> dropped = only_in(*told.map.features(), *refined.map.features());
  EXPECT_GT(count(dropped, -1.0, -0.1), count(told.map.features()->points, -1.0, -0.1) / 2) << report;
  // A descriptor's patch reaches up to 0.3 m on that wall, so the points that close to the poster have changed too.
  EXPECT_LE(count(dropped, 0.3, 9.0), count(told.map.features()->points, 0.3, 9.0) / 500) << report;
}

TEST(ChangedRoom, WithAThirdOfItReplacedEachDayOnlyARefinedMapLastsThreeDays) {
  const auto truth = markerless_room(1);
  const Learnt mapped{.setup = mapped_room()};
  for (const Day& day : fly_for_days(mapped, truth, {}, Pose::Identity(), 3, 1.0 / 3.0, true)) {
    EXPECT_TRUE(day.flight.completed()) << day.learnt.room.report;
    EXPECT_LT(day.flight.score.estimate_rms_m.value_or(1.0), 0.05);
    EXPECT_LT(day.learnt.focal_error, 0.003) << day.learnt.room.report;
  }
  EXPECT_FALSE(fly_learnt(mapped, truth, {.replaced_texture = 1.0}).completed());
}

/// Two clusters of four points are searched for twice a second, for 20 s. The second is found on every other search.
std::vector<bool> gone_if(const std::function<std::optional<bool>(double)>& finds_the_first, double aside_m = 0.0) {
  FeatureMap map;
  for (std::uint32_t i = 0; i < 8; ++i) {
    map.points.push_back(
        {{3.0F, 0.02F * static_cast<float>(i), i < 4 ? 0.0F : 0.5F}, -Eigen::Vector3f::UnitX(), 0.01F});
    map.descriptors.push_back({i});
  }
  Recording flight;
  for (int step = 0; step < 40; ++step) {
    Recording::View& view =
        flight.views.emplace_back(Recording::View{0.5 * step, {}, level_camera({0.0, aside_m, 0.25})});
    for (std::size_t i = 0; i < 8; ++i) {
      if (const auto found = i < 4 ? finds_the_first(view.time_s) : step % 2 == 0)
        view.searches.push_back({key_of(map, i), *found});
    }
  }
  return MissingPoints(map, flight).gone();
}

TEST(MissingPoints, OnlyRepeatedFailuresFromTheMappedDirectionAreEvidence) {
  const std::vector<bool> none(8, false);
  EXPECT_THAT(gone_if([](double) { return false; }),
              ::testing::ElementsAre(true, true, true, true, false, false, false, false));
  EXPECT_EQ(gone_if([](double) { return std::nullopt; }), none) << "never looked at";
  EXPECT_EQ(gone_if([](double time_s) { return time_s > 18.0; }), none) << "hidden for long, and then found";
  EXPECT_EQ(gone_if([](double time_s) { return time_s > 2.0 && time_s < 6.6 ? std::optional(false) : std::nullopt; }),
            none)
      << "in view only while a person passed";
  EXPECT_EQ(gone_if([](double) { return false; }, 1.5), none) << "looked at from the side";
}

TEST(CrossValidation, AChangeMustWinOnBothFoldsClearlyOnAverageAndMoreClearlyInAShortFlight) {
  const auto accepts = [](double duration_s, double first, double second) {
    return CrossValidation(duration_s).accepts("", [&](Fold fold) {
      return HeldOutErrors{1.0, fold.index == 0 ? first : second};
    });
  };
  EXPECT_TRUE(accepts(60.0, 0.95, 0.95));
  EXPECT_TRUE(accepts(60.0, 0.99, 0.88));
  EXPECT_FALSE(accepts(8.0, 0.95, 0.95));
  EXPECT_FALSE(accepts(60.0, 0.99, 0.99));
  EXPECT_FALSE(accepts(60.0, 0.1, 1.01));
  EXPECT_FALSE(CrossValidation(60.0).accepts("", [](Fold /*fold*/) { return HeldOutErrors(); }));
}

}  // namespace
}  // namespace tellonav::testing
