#include "sim/flaws.h"

#include <algorithm>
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
    {"rigid", "the picture follows the drone's tilt. It is the default, except for a Tello's own camera"},
    {"stabilised", "the picture is re-projected to remove the roll and 3 degrees of pitch, as a Tello's own may be"},
    {"stabilised-crop", "stabilised, by turning and shifting a crop"},
    {"stabilised-low-pass", "stabilised, but the picture follows the tilt with a lag of 0.8 s"},
    {"stabilised-in-flight", "stabilised, but only while the motors run"},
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
    const auto flaw = static_cast<Flaw>(i);
    if (name != kFlaws[i].name && (name != "all" || flaw >= Flaw::rigid)) continue;
    present[i] = known = true;
    if (flaw > Flaw::stabilised) present.set(static_cast<std::size_t>(Flaw::stabilised));
  }
  if (!known) throw std::invalid_argument("there is no flaw '" + name + "'. Use one of: " + names + "all.");
  if (has(Flaw::rigid) && has(Flaw::stabilised))
    throw std::invalid_argument("a camera cannot be both rigid and stabilised. Leave one of them out.");
  return *this;
}

Flaws Flaws::for_camera(const Config& config) const {
  const bool is_stabilised = config.camera.source == CameraSource::tello || config.flight.stabilised_camera;
  return is_stabilised && !has(Flaw::rigid) ? Flaws(*this).add("stabilised") : *this;
}

bool Flaws::need_pictures() const {
  using enum Flaw;
  constexpr std::array kInPictures{lens, tape, shake, flicker, dim, person, stabilised_crop};
  return std::any_of(kInPictures.begin(), kInPictures.end(), [this](Flaw flaw) { return has(flaw); });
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
