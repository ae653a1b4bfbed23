#include "config/config_file.h"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <sys/un.h>

#include <filesystem>
#include <sstream>

#include "config/node.h"
#include "geometry/angles.h"
#include "world/obstacles.h"

namespace tellonav {
namespace {

constexpr double kUsualTelloLatencyS = 0.3;

std::string read_path(const Node& node) {
  if (node.text().starts_with('~'))
    node.fail(node.name + " starts with ~, which only a shell expands. Write the whole path.");
  const std::filesystem::path joined = std::filesystem::path(*node.file).parent_path() / node.text();
  // Tidying "a/../b" would change its meaning where a is a symbolic link.
  std::error_code error;
  const bool same = std::filesystem::weakly_canonical(joined, error) ==
                    std::filesystem::weakly_canonical(joined.lexically_normal(), error);
  return same ? joined.lexically_normal() : joined;
}

NamedFile read_named_file(const Node& table, std::string_view key, std::string_view example, FileNeed need) {
  if (need == FileNeed::optional && table.find(key) == nullptr) return {};
  const Node& node = table.require(key, example);
  return {read_path(node), node.line};
}

std::string read_socket_path(const Node& node) {
  std::string path = read_path(node);
  if (path.size() >= sizeof(sockaddr_un::sun_path))
    node.fail("control_socket is longer than the 107 bytes that a socket's path can be. Choose a shorter one.");
  return path;
}

/// A host's name, and not an address with a typing mistake in it.
bool is_name(std::string_view text) {
  const auto is_allowed = [](unsigned char c) { return std::isalnum(c) != 0 || c == '.' || c == '-'; };
  const std::string_view last = text.substr(text.rfind('.') + 1);
  return text.size() < 254 && std::all_of(text.begin(), text.end(), is_allowed) && !last.empty() &&
         std::isalpha(static_cast<unsigned char>(last[0])) != 0;
}

/// The drone's is never a name: its network has no DNS.
std::string read_host(const Node& node, bool may_be_a_name = false) {
  if (may_be_a_name && is_name(node.text())) return node.text();
  if (lower_case(node.text()) == "localhost") return "127.0.0.1";
  in_addr address{};
  if (::inet_pton(AF_INET, node.text().c_str(), &address) != 1 || address.s_addr == 0) {
    node.fail(fmt::format("{} is {}, which is not an IPv4 address. Write four numbers with dots between, and no port.",
                          node.name, in_quotes(node.text())));
  }
  return node.text();
}

void read_port(const Node& table, std::string_view key, std::uint16_t& port) {
  if (const Node* node = table.find(key)) port = static_cast<std::uint16_t>(node->integer(1, 65535));
}

void read_number(const Node& table, std::string_view key, double least, double most, std::string_view unit,
                 double& value) {
  if (const Node* node = table.find(key)) value = node->number(least, most, unit);
}

void read_integer(const Node& table, std::string_view key, int least, int most, int& value) {
  if (const Node* node = table.find(key)) value = node->integer(least, most);
}

Size read_size(const Node& node) {
  node.numbers(2);
  return {node.children[0].integer(16, 8192), node.children[1].integer(16, 8192)};
}

Pose read_mount(const Node& node) {
  node.allow_keys({"position", "rpy_deg"});
  const Node* position = node.find("position");
  const Node* angles = node.find("rpy_deg");
  if (position != nullptr && position->vector3().norm() > 0.5) {
    position->fail("the camera is over 0.5 m from the drone's centre. If these are centimetres, write metres.");
  }
  return mounted_camera(position != nullptr ? position->vector3() : Eigen::Vector3d::Zero(),
                        angles != nullptr ? angles->angles_rad() : Eigen::Vector3d::Zero());
}

void read_camera(const Node& node, FileNeed need, Config& config) {
  node.allow_keys({"source", "path", "latency_s", "readout_s", "calibration", "mount", "size", "fps", "exposure_s",
                   "gain", "sensor_mode", "focus_m", "stabilised", "large_photos"});
  CameraSettings& camera = config.camera;
  config.camera_line = node.line;
  if (const Node* source = node.find("source")) {
    camera.source =
        static_cast<CameraSource>(source->choice(std::array<std::string_view, 3>{"libcamera", "y4m", "tello"}));
  }
  if (camera.source == CameraSource::tello) camera.latency_s = kUsualTelloLatencyS;
  if (camera.source == CameraSource::y4m) {
    const Node& path = node.require("path", "frames.y4m");
    camera.path = read_path(path);
    config.camera_line = path.line;
  }
  read_number(node, "latency_s", 0.0, 0.9, "seconds", camera.latency_s);
  read_number(node, "fps", 1.0, 120.0, "frames a second", camera.frame_rate);
  read_number(node, "exposure_s", 0.00005, 0.05, "seconds", camera.exposure_s);
  read_number(node, "focus_m", 0.1, 100.0, "metres", camera.focus_m);
  if (const Node* readout = node.find("readout_s")) camera.readout_s = readout->number(0.0, 0.1, "seconds");
  if (const Node* gain = node.find("gain")) camera.gain = gain->number(1.0, 64.0, "a factor");
  if (const Node* mode = node.find("sensor_mode")) camera.sensor_mode = read_size(*mode);
  if (const Node* size = node.find("size")) {
    camera.size = read_size(*size);
    camera.size_is_set = true;
  }
  if (const Node* large = node.find("large_photos")) camera.large_photos = large->boolean();
  config.flight.uses_tello_camera = camera.source == CameraSource::tello;
  const Node* stabilised = node.find("stabilised");
  config.flight.stabilised_camera = stabilised != nullptr ? stabilised->boolean() : config.flight.uses_tello_camera;
  if (const Node* mount = node.find("mount")) config.flight.body_T_camera = read_mount(*mount);
  config.calibration = read_named_file(node, "calibration", "camera.yaml", need);
}

void read_tello(const Node& node, Config& config) {
  node.allow_keys({"host", "command_port", "local_port", "state_port", "video_port"});
  TelloAddress& tello = config.tello;
  config.tello_line = node.line;
  if (const Node* host = node.find("host")) tello.host = read_host(*host);
  read_port(node, "command_port", tello.command_port);
  read_port(node, "local_port", tello.local_port);
  read_port(node, "state_port", tello.state_port);
  read_port(node, "video_port", tello.video_port);
  config.camera.video_port = tello.video_port;
  config.camera.drone_host = tello.host;
  if (tello.local_port == tello.state_port)
    node.fail("tello.local_port and tello.state_port are the same. Change one of them.");
}

/// `unit` is the file's unit of speed, in metres or radians.
void read_response(const Node& dynamics, std::string_view key, double unit, AxisResponse& response) {
  const Node* node = dynamics.find(key);
  if (node == nullptr) return;
  node->allow_keys({"gain", "lag_s", "delay_s", "dead_band"});
  if (const Node* gain = node->find("gain"))
    response.gain = unit * gain->number(0.1, 5.0, "centimetres or degrees a second for each stick unit,");
  read_number(*node, "lag_s", 0.05, 3.0, "seconds", response.lag_s);
  read_number(*node, "delay_s", 0.0, 1.0, "seconds", response.delay_s);
  read_number(*node, "dead_band", 0.0, 10.0, "stick units", response.dead_band);
}

void read_limits(const Node& node, Limits& limits) {
  node.allow_keys({"stick", "takeoff_battery_percent", "land_battery_percent", "takeoff_temperature_c",
                   "land_temperature_c", "min_fps", "blind_s", "idle_s", "return_battery_percent", "dead_reckoning_s",
                   "clearance"});
  read_integer(node, "stick", 20, 99, limits.stick);  // Full sticks can start the motors.
  read_integer(node, "land_battery_percent", 0, 90, limits.land_battery_percent);
  limits.take_off_battery_percent = limits.land_battery_percent + 10;
  read_integer(node, "takeoff_battery_percent", limits.land_battery_percent, 100, limits.take_off_battery_percent);
  read_integer(node, "return_battery_percent", 0, 100, limits.return_battery_percent);
  read_integer(node, "land_temperature_c", 45, 110, limits.land_temperature_c);
  const bool has_limit = limits.land_temperature_c != 0;
  if (has_limit) limits.take_off_temperature_c = limits.land_temperature_c - 5;
  read_integer(node, "takeoff_temperature_c", 40, has_limit ? limits.land_temperature_c : 110,
               limits.take_off_temperature_c);
  read_number(node, "min_fps", 4.0, 120.0, "frames a second", limits.min_frame_rate);
  read_number(node, "blind_s", 0.0, 10.0, "seconds", limits.blind_land_s);
  read_number(node, "idle_s", 1.0, 600.0, "seconds", limits.idle_s);
  read_number(node, "dead_reckoning_s", 0.0, 60.0, "seconds", limits.dead_reckoning_s);
  read_number(node, "clearance", kMinClearanceM, kMaxClearanceM, "metres, not centimetres,", limits.clearance_m);
}

SimulatedRoom::Label read_label(const Node& node) {
  constexpr std::array<std::string_view, 5> kFormats{"QRCode", "DataMatrix", "Code128", "Code39", "EAN-13"};
  node.allow_keys({"text", "format", "position", "rpy_deg", "module"});
  SimulatedRoom::Label label{.text = node.require("text", "A-17").text(), .line = node.line};
  if (const Node* format = node.find("format")) label.format = kFormats.at(format->choice(kFormats));
  label.room_T_label = make_pose(rotation_from_rpy(node.require("rpy_deg", "[90, 0, -90]").angles_rad()),
                                 node.require("position", "[2.8, 0, 1.1]").vector3());
  read_number(node, "module", 0.0002, 0.05, "metres, not millimetres,", label.module_m);
  return label;
}

SimulatedRoom read_room(const Node& node) {
  constexpr std::size_t kMaxFurniture = 32;
  constexpr std::size_t kMaxLabels = 500;
  node.allow_keys({"min", "max", "seed", "furniture", "labels", "map_origin"});
  SimulatedRoom room{{node.require("min", "[-2.3, -2, 0]").vector3(), node.require("max", "[2.8, 2, 2.5]").vector3()}};
  if (room.box.sizes().minCoeff() < 1.0) node.fail("simulated_room is under 1 m across. Raise max, or lower min.");
  read_integer(node, "seed", 0, 1000000000, room.seed);
  if (const Node* origin = node.find("map_origin")) {
    origin->allow_keys({"position", "yaw_deg"});
    const double yaw_deg = origin->require("yaw_deg", "0").number(-360.0, 360.0, "degrees");
    room.room_T_map = make_pose(rotation_from_rpy({0.0, 0.0, radians(yaw_deg)}),
                                origin->require("position", "[-1, -0.75, 0]").vector3());
  }
  const Node* furniture = node.find("furniture");
  for (std::size_t i = 0; furniture != nullptr && i < furniture->list(kMaxFurniture).size(); ++i) {
    const Node& entry = furniture->children[i];
    entry.allow_keys({"min", "max", "surface"});
    SimulatedRoom::Thing& thing = room.furniture.emplace_back();
    thing.box = {entry.require("min", "[1, 1, 0]").vector3(), entry.require("max", "[2, 1.6, 0.7]").vector3()};
    if (thing.box.isEmpty()) entry.fail("this box has a min above its max. Swap them.");
    if (const Node* surface = entry.find("surface")) {
      thing.surface = static_cast<SimulatedRoom::Thing::Surface>(
          surface->choice(std::array<std::string_view, 4>{"clutter", "blank", "screen", "mirror"}));
    }
  }
  if (const Node* labels = node.find("labels")) {
    for (const Node& entry : labels->list(kMaxLabels)) room.labels.push_back(read_label(entry));
  }
  return room;
}

void read_flight(const Node& root, FlightSettings& flight) {
  if (const Node* start = root.find("start")) {
    start->allow_keys({"mode", "delay_s"});
    if (const Node* mode = start->find("mode"))
      flight.auto_start = mode->choice(std::array<std::string_view, 2>{"manual", "auto"}) == 1;
    read_number(*start, "delay_s", 0.0, 3600.0, "seconds", flight.auto_start_delay_s);
  }
  if (const Node* dynamics = root.find("dynamics")) {
    dynamics->allow_keys({"horizontal", "vertical", "yaw"});
    read_response(*dynamics, "horizontal", 0.01, flight.dynamics.horizontal);
    read_response(*dynamics, "vertical", 0.01, flight.dynamics.vertical);
    read_response(*dynamics, "yaw", radians(1.0), flight.dynamics.yaw);
  }
  if (const Node* limits = root.find("limits")) read_limits(*limits, flight.limits);
}

}  // namespace

Config parse_config(const TextFile& file, FileNeed need) {
  const Node root = parse_yaml(file);
  root.check_version();
  root.allow_keys({"version", "camera", "map", "route", "tello", "telemetry", "start", "limits", "dynamics", "log",
                   "results", "state_dir", "control_socket", "simulated_room"});
  Config config{.file = file.name};
  if (need == FileNeed::required || root.find("camera") != nullptr)
    read_camera(root.require("camera", "{calibration: camera.yaml}"), need, config);
  config.map = read_named_file(root, "map", "room.yaml", need);
  config.route = read_named_file(root, "route", "square.yaml", need);
  if (const Node* tello = root.find("tello")) read_tello(*tello, config);
  if (const Node* telemetry = root.find("telemetry")) {
    telemetry->allow_keys({"host", "port", "pictures"});
    config.telemetry = Endpoint{read_host(telemetry->require("host", "laptop.local"), true)};
    read_port(*telemetry, "port", config.telemetry->port);
    if (const Node* pictures = telemetry->find("pictures")) config.telemetry->wants_pictures = pictures->boolean();
  }
  read_flight(root, config.flight);
  if (const Node* log = root.find("log")) {
    log->allow_keys({"quota_mb", "frames_per_s"});
    read_integer(*log, "quota_mb", 1, 1000000, config.log_quota_mb);
    read_number(*log, "frames_per_s", 0.0, 120.0, "frames a second", config.log_frame_rate);
  }
  if (const Node* results = root.find("results")) {
    results->allow_keys({"quota_mb"});
    read_integer(*results, "quota_mb", 1, 1000000, config.results_quota_mb);
  }
  if (const Node* room = root.find("simulated_room")) config.simulated_room = read_room(*room);
  if (const Node* node = root.find("state_dir")) {
    config.state_dir = read_path(*node);
    config.state_dir_line = node->line;
  }
  if (const Node* node = root.find("control_socket")) config.control_socket = read_socket_path(*node);
  return config;
}

std::string parse_control_socket(const TextFile& file) {
  Node root;
  try {
    root = parse_yaml(file);
  } catch (const InputError&) {
    TextFile only{file.name, {}};
    std::istringstream lines(file.text);
    for (std::string line; std::getline(lines, line);)
      only.text += (line.starts_with("control_socket:") ? line : "") + "\n";
    root = parse_yaml(only);
  }
  const Node* node = root.find("control_socket");
  return node != nullptr ? read_socket_path(*node) : Config().control_socket;
}

void require_drone_address(const Config& config) {
  if (config.tello.host.empty()) {
    throw InputError(
        config.file, config.tello_line,
        "tello.host is not set, and has no default. Add 'tello: {host: ADDRESS}' with the drone's address, "
        "or with 127.0.0.1 for the simulator.");
  }
}

}  // namespace tellonav
