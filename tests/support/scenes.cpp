#include "support/scenes.h"

#include "camera/y4m.h"
#include "geometry/angles.h"
#include "support/flights.h"

namespace tellonav::testing {

using Eigen::Vector3d;

namespace {

Eigen::AlignedBox3d example_box() { return {Vector3d(-2.3, -2, 0), Vector3d(2.8, 2, 2.5)}; }

}  // namespace

Pose level_camera(const Vector3d& position, double yaw_deg) {
  return mounted_camera(position, {0, 0, radians(yaw_deg)});
}

Studio::Studio() : Studio(example_setup().map, example_setup().calibration) {}

Studio::Studio(LandmarkMap markers, const Calibration& camera, std::uint64_t room_seed)
    : map(std::move(markers)), calibration(camera), room(map, example_box(), room_seed), renderer_(camera, 1) {}

Frame Studio::take(const sim::Shot& shot, double time_s) {
  return {renderer_.render(room, shot).view(), time_s, shot.readout_s};
}

Studio markerless_studio(std::uint64_t room_seed) {
  return {{all_dictionaries().front(), {}}, example_setup().calibration, room_seed};
}

Studio survey_studio() {
  sim::Random random(5);
  std::vector<Marker> markers;
  for (int id = 0; id < 24; ++id) {
    const int wall = id / 6;
    const double along = (id % 6 + 0.5) / 6 + random.uniform(-0.03, 0.03);
    Vector3d share(wall % 2 == 0 ? 1.0 - 0.5 * wall : along, wall % 2 == 0 ? along : 1.5 - 0.5 * wall,
                   (id % 2 == 0 ? 0.33 : 0.58) + random.uniform(-0.05, 0.05));
    markers.emplace_back(id, 0.2,
                         make_pose(rotation_from_rpy({radians(90), random.normal(0.02), radians(90.0 * wall - 90)}),
                                   example_box().min() + share.cwiseProduct(example_box().sizes())));
  }
  return {{*find_dictionary("DICT_4X4_50"), markers}, example_setup().calibration};
}

Pose survey_walk_at(double time_s) { return sim::scan_at(example_box(), time_s / 40.0); }

std::string render_as_y4m(Studio& studio, const std::function<Pose(double)>& path, int frames, double frame_rate) {
  std::string video = y4m_header(studio.calibration.width, studio.calibration.height, frame_rate);
  for (int i = 0; i < frames; ++i) video += y4m_frame(studio.take(shot_along(path, i / frame_rate)).image);
  return video;
}

sim::Shot scatter_markers(Studio& studio, Hardship hardship, sim::Random& random) {
  using enum Hardship;
  sim::Shot shot{level_camera({-1.0, random.uniform(-1.0, 1.0), random.uniform(0.8, 1.6)}, random.uniform(-40, 40))};
  studio.room.markers.clear();
  constexpr double kDistanceM = 1.0;
  const int codes = static_cast<int>(studio.map.dictionary().codes.size());
  const int first_id = random.below(codes);
  for (int row = 0; row < 3; ++row) {
    for (int column = 0; column < 4; ++column) {
      const double side_px = hardship == small ? random.uniform(12, 20) : random.uniform(22, 70);
      const double tilt = radians(hardship == steep ? random.uniform(55, 78) : random.uniform(0, 40));
      const double heading = random.uniform(0, 6.3);
      const Vector3d place{0.29 * (column - 1.5) + random.uniform(-0.02, 0.02),
                           0.29 * (row - 1) + random.uniform(-0.02, 0.02), 1.0};
      const Eigen::Matrix3d rotation = Eigen::Quaterniond::FromTwoVectors(Vector3d::UnitZ(), -place).matrix() *
                                       rotation_from_vector(tilt * Vector3d(std::cos(heading), std::sin(heading), 0)) *
                                       rotation_from_rpy({0, 0, random.uniform(0, 6.3)});
      studio.room.markers.emplace_back((first_id + 4 * row + column) % codes,
                                       side_px * kDistanceM / studio.calibration.fx,
                                       shot.world_T_camera * make_pose(rotation, kDistanceM * place));
    }
  }
  if (hardship == dim) shot.brightness = static_cast<float>(random.uniform(0.08, 0.25));
  if (hardship == glare) {
    shot.glare = static_cast<float>(random.uniform(120, 220));
    shot.brightness = static_cast<float>(random.uniform(0.4, 1.0));
  }
  if (hardship == blur) {
    shot.blur_px = static_cast<float>(random.uniform(1.0, 2.2));
    shot.spin_rad_s = {0.0, random.uniform(-0.5, 0.5), random.uniform(-1.8, 1.8)};
  }
  return shot;
}

bool is_true_detection(const Studio& studio, const sim::Shot& shot, const Detection& detection) {
  const Lens lens(studio.calibration);
  return std::any_of(studio.room.markers.begin(), studio.room.markers.end(), [&](const Marker& marker) {
    const auto quad = project(marker, lens, shot.world_T_camera.inverse());
    return marker.id == detection.id && quad && contains(*quad, centre_of(detection.corners));
  });
}

std::vector<Calibration> example_lenses() {
  return {{640, 480, 500, 502, 322, 236, 0, LensModel::pinhole, {-0.3, 0.12, 0.001, -0.002, -0.02}},
          {640,
           480,
           480,
           481,
           318,
           243,
           0,
           LensModel::pinhole,
           {0.2, -0.05, -0.001, 0.001, 0.01, 0.5, -0.04, 0.02, 0.002, -0.001, 0.001, 0.0005}},
          {640, 480, 310, 309, 321, 238, 0, LensModel::fisheye, {-0.03, 0.01, -0.004, 0.001}}};
}

}  // namespace tellonav::testing
