#include "sim/flaws.h"

#include <stdexcept>

#include "geometry/angles.h"

namespace tellonav::sim {
namespace {

constexpr FlawInfo kFlaws[] = {
    {"lens", "the true lens differs by 2.5 % in focal length and 7 px in centre, and has half the distortion"},
    {"tape", "each marker hangs 1 cm and 1.5 degrees from where the map says, on each axis"},
    {"mount", "the camera is turned 3 degrees in pitch and 5 in yaw from camera.mount"},
    {"late", "frames are 80 ms older than camera.latency_s says"},
    {"shake", "the propellers shake the camera by 0.2 degrees near 70 Hz, through a rolling shutter"},
    {"flicker", "the lamps flicker by 60 % on 50 or 60 Hz mains"},
    {"dim", "there is under half the light, and twice the noise"},
    {"person", "someone crosses the view every 6 s, hiding a third of it"},
};

constexpr double kFullTurn = 2.0 * std::numbers::pi;
constexpr double kDefaultReadoutS = 0.019;  // Assumed when the configuration gives none.
constexpr double kCrossingPeriodS = 6.0;
constexpr double kCrossingS = 2.5;

double with_random_sign(Random& random, double size) { return random.chance(0.5) ? size : -size; }

}  // namespace

std::span<const FlawInfo> all_flaws() { return kFlaws; }

Flaws& Flaws::add(const std::string& name) {
  std::string names;
  bool known = false;
  for (std::size_t i = 0; i < present.size(); ++i) {
    names.append(kFlaws[i].name).append(", ");
    if (name == kFlaws[i].name || name == "all") present[i] = known = true;
  }
  if (!known) throw std::invalid_argument("there is no flaw '" + name + "'. Use one of: " + names + "all.");
  return *this;
}

bool Flaws::need_pictures() const {
  return static_cast<int>(present.count()) > static_cast<int>(has(Flaw::mount)) + static_cast<int>(has(Flaw::late));
}

Calibration Flaws::true_lens(Calibration calibration, std::uint64_t seed) const {
  if (!has(Flaw::lens)) return calibration;
  Random random(seed, 22);
  const double focal_scale = 1.0 + with_random_sign(random, 0.025);
  const double heading = random.uniform(0.0, kFullTurn);
  calibration.fx *= focal_scale;
  calibration.fy *= focal_scale;
  calibration.cx += 7.0 * std::cos(heading);
  calibration.cy += 7.0 * std::sin(heading);
  for (double& k : calibration.distortion) k *= 0.5;  // Doubling it instead could make a wide lens non-invertible.
  return calibration;
}

Pose Flaws::true_mount(const Pose& body_T_camera, std::uint64_t seed) const {
  if (!has(Flaw::mount)) return body_T_camera;
  Random random(seed, 23);
  const Eigen::Vector3d error{0.0, with_random_sign(random, radians(3.0)), with_random_sign(random, radians(5.0))};
  return make_pose(rotation_from_rpy(error) * body_T_camera.linear(), body_T_camera.translation());
}

void Flaws::apply_to(Shot& shot, double time_s, bool motors_on, std::uint64_t seed) const {
  Random random(seed, 24);
  const auto wave = [&](double size, double hz) {
    return Wave{size, hz, random.uniform(0.0, kFullTurn) + kFullTurn * hz * time_s};
  };
  // Neither wave is a multiple of the frame rate, so their bands move from frame to frame.
  const Wave flicker = wave(0.6, (random.chance(0.5) ? 100.0 : 120.0) + random.uniform(0.1, 0.5));
  std::array<Wave, 3> shake;
  for (Wave& axis : shake) axis = wave(radians(shake_deg), shake_hz * random.uniform(0.93, 1.07));
  const double walked_s = time_s + random.uniform(0.0, 2.0 * kCrossingPeriodS);

  if (has(Flaw::flicker)) shot.flicker = flicker;
  if (has(Flaw::shake) && motors_on) shot.shake_rad = shake;
  if ((has(Flaw::shake) || has(Flaw::flicker)) && shot.readout_s == 0.0) shot.readout_s = kDefaultReadoutS;
  if (has(Flaw::dim)) {
    shot.brightness *= 0.45F;
    shot.noise *= 2.0F;
  }
  if (const double share = std::fmod(walked_s, kCrossingPeriodS) / kCrossingS; has(Flaw::person) && share < 1.0) {
    const bool going_back = std::fmod(walked_s, 2.0 * kCrossingPeriodS) >= kCrossingPeriodS;
    shot.person_at = std::lerp(-1.0 / 6.0, 7.0 / 6.0, going_back ? 1.0 - share : share);
  }
}

}  // namespace tellonav::sim
