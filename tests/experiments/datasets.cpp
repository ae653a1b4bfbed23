#include "experiments/datasets.h"

#include <fstream>
#include <iterator>
#include <sstream>

#include "config/correspondence_file.h"
#include "geometry/angles.h"
#include "landmarks/features/feature_matcher.h"
#include "landmarks/markers/marker_search.h"
#include "localize/feature_pose.h"
#include "support/flights.h"
#include "support/opencv_peer.h"
#include "support/real_rooms.h"

namespace tellonav::experiments {
namespace {

using Eigen::Vector3d;

constexpr double kFrameRate = 15.0;

/// Twelve markers ahead of the rectangle: all on the front wall, or else most of them on stands before it.
LandmarkMap twelve_markers(bool flat) {
  sim::Random random(1);
  std::vector<Marker> markers;
  for (int id = 0; id < 12; ++id) {
    const double x = flat || id % 3 == 0 ? 3.6 : random.uniform(2.6, 3.3);
    const Vector3d place(x, 0.21 * (id - 5.5), (id % 2 == 0 ? 0.8 : 1.4) + random.uniform(-0.1, 0.1));
    const double yaw = radians(x < 3.6 ? random.uniform(-115, -65) : -90);
    markers.emplace_back(id, 0.2, make_pose(rotation_from_rpy({radians(90), 0, yaw}), place));
  }
  return {*find_dictionary("DICT_4X4_50"), markers};
}

std::vector<Pose> hand_moved_rectangle() {
  const std::vector<Waypoint> corners = testing::example_setup().route.waypoints;
  std::vector<Pose> poses;
  for (std::size_t leg = 1; leg < corners.size(); ++leg) {
    const Vector3d from = corners[leg - 1].position;
    const int frames = static_cast<int>((corners[leg].position - from).norm() / 0.4 * kFrameRate);
    for (int i = 0; i < frames; ++i) {
      const double time_s = static_cast<double>(poses.size()) / kFrameRate;
      const auto wave = [&](double size, double rate) { return size * std::sin(rate * time_s); };
      const Vector3d place =
          from + (corners[leg].position - from) * i / frames + Vector3d(wave(0.02, 2), wave(0.02, 3), wave(0.03, 5));
      poses.push_back(mounted_camera(place, {wave(0.03, 2.3), wave(0.03, 1.7), wave(0.05, 0.9) - 0.25 * place.y()}));
    }
  }
  return poses;
}

std::vector<Pose> simulated_flight() {
  const sim::Flight flight =
      sim::fly_lockstep(testing::example_setup("tour"), {.airframe = {.drift_m_s = 0.06}}, {.render = false});
  std::vector<Pose> poses;
  double due_s = 0.0;
  for (const sim::TruthSample& sample : flight.truth) {
    if (sample.phase != sim::Airframe::Phase::flying || sample.time_s < due_s) continue;
    due_s = std::max(due_s + 1.0 / kFrameRate, sample.time_s - kTickS);
    poses.push_back(
        mounted_camera(sample.position, {0, 0, 0.2 * sample.yaw_rad}));  // So that the markers stay in view.
  }
  return poses;
}

/// Frames with under four markers are left out.
Dataset render(Dataset dataset, bool flat, const Calibration& camera, const std::vector<Pose>& poses) {
  testing::Studio studio(twelve_markers(flat), camera);
  const Lens lens(camera);
  MarkerSearch search(studio.map.dictionary(), &lens);
  for (const Pose& pose : poses) {
    Matches matches;
    for (const Detection& detection : search.find_all(studio.take(pose).image)) {
      const Marker* marker = studio.map.find(detection.id);
      for (std::size_t k = 0; marker != nullptr && k < 4; ++k)
        matches.push_back({marker->corners[k], lens.ray(detection.corners[k].cast<double>()).value()});
    }
    if (matches.size() >= 16) dataset.views.push_back({matches, pose});
  }
  return dataset;
}

Dataset film_track(int number, double focal_px) {
  const std::string stem = testing::data_path("pnp/film_track_" + std::to_string(number));
  Dataset dataset{"film-" + std::to_string(number), "Real film tracking, against its bundle adjustment", focal_px,
                  false, "units"};
  std::ifstream rows(stem + "_poses.csv");
  std::string row;
  std::getline(rows, row);
  for (const LabelledProblem& problem : parse_correspondences(read_text_file(stem + ".csv", kMaxCorrespondenceBytes))) {
    std::getline(rows, row);
    if (!row.starts_with(problem.label + ","))
      throw std::runtime_error(stem + ": the poses are not in the problems' order");
    std::replace(row.begin(), row.end(), ',', ' ');
    std::istringstream words(row);
    const std::vector<double> v(std::istream_iterator<double>(words), {});
    const Eigen::Matrix3d rotation = Eigen::Quaterniond(Eigen::Matrix3d(&v.at(1)).transpose()).normalized().matrix();
    dataset.views.push_back({problem.correspondences, make_pose(rotation, Vector3d(&v.at(10))).inverse()});
  }
  return dataset;
}

Dataset euroc_frames() {
  const testing::RealRoom room = testing::euroc_room();
  const FeatureMap& map = *room.map.features();
  const Lens lens(room.calibration);
  Dataset dataset{"euroc", "Real EuRoC frames: ORB matches that passed RANSAC, against motion capture",
                  room.calibration.fx, false};
  Pyramid pyramid;
  FeatureSearch search;
  FeatureMatcher matcher(map);
  FeaturePoseSolver solver(map, lens);
  for (const auto& [path, truth] : room.photographs) {
    const GreyImage image = testing::read_image(path);
    pyramid.set_image(image.view());
    matcher.clear();
    const auto& found = matcher.match_anywhere(search.find_all(pyramid, 1400));
    const auto rough = solver.solve_roughly(found, std::nullopt, {3000, 4.0, true});
    if (!rough || solver.solve(found, *rough).status != FixStatus::ok) continue;
    Matches matches;
    for (const FeatureMatch& match : solver.inliers())
      matches.push_back(
          {map.points[match.point].position.cast<double>(), lens.ray(match.pixel.cast<double>()).value()});
    dataset.views.push_back({matches, truth.value()});
  }
  return dataset;
}

}  // namespace

std::vector<Dataset> all_datasets() {
  const Calibration webcam{640, 480, 620, 620, 319.5, 239.5};
  const Calibration tello =
      parse_calibration(read_text_file(testing::source_path("config/tello_camera.yaml"))).calibration;
  std::vector<Dataset> datasets{
      render({"webcam",
              "Rendered: a 640x480 camera moved by hand round a 2 x 1.5 m rectangle, 12 markers at several depths",
              webcam.fx, true},
             false, webcam, hand_moved_rectangle()),
      render({"drone", "Rendered: a Tello's camera on a simulated flight, the same markers", tello.fx, true}, false,
             tello, simulated_flight()),
      render({"wall", "Rendered: the first again, with all the markers on one wall", webcam.fx, true}, true, webcam,
             hand_moved_rectangle())};
  if (std::filesystem::exists(testing::data_path("README.md")))
    datasets.insert(datasets.end(), {film_track(1, 6313), film_track(2, 3583), euroc_frames()});
  return datasets;
}

}  // namespace tellonav::experiments
