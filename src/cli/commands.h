// The subcommands of tellonav. Each returns the exit status, and throws InputError for bad input.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "camera/installed.h"
#include "cli/exit_status.h"

namespace tellonav::cli {

/// The simulator's example configuration.
inline std::string example_config() {
  return std::filesystem::proximate(install_prefix() / "share/tellonav/config/sim.yaml");
}

struct ControlArguments {
  std::string command;
  std::string config;
  std::string route;
  bool json = false;
  bool watch = false;
  bool wait = false;
  bool queue = false;
  bool hover = false;    // Of start.
  bool resumes = false;  // Of start.
  // Of goto, photo and scan.
  std::string photo;
  bool scan = false;
  std::string on_failure = "retry";
  std::uint32_t task = 0;  // Of cancel.
  // Of goto.
  std::vector<std::string> target;
  std::optional<double> yaw_deg;
  std::optional<double> speed_m_s;
  std::string frame = "map";
};
int control(const ControlArguments& arguments);

struct FlightsArguments {
  std::string config;
  bool json = false;
};
int list_flights(const FlightsArguments& arguments);

struct CheckArguments {
  std::string config;
  std::string route;
};
int check(const CheckArguments& arguments);

struct PlanArguments {
  std::string map;
  std::vector<double> from;
  std::vector<double> to;
  std::optional<double> clearance_m;
};
int plan(const PlanArguments& arguments);

struct DoctorArguments {
  std::string config;
};
int doctor(const DoctorArguments& arguments);

struct StationArguments {
  std::string config;
  std::string network;
};
int station(const StationArguments& arguments);

struct TeachArguments {
  std::string config;
  std::string out;
  std::string walk;
  std::string dictionary;
  std::optional<double> marker_size_m;
  bool extends = false;
  bool takes_photos = false;
  bool quiet = false;  ///< The result goes to standard error.
};
int teach(const TeachArguments& arguments);

struct RefineArguments {
  std::string config;
  std::string out;
  std::vector<std::string> logs;
};
int refine(const RefineArguments& arguments);

struct SimArguments {
  std::string config;
  std::string route;
  std::string out;
  std::uint64_t seed = 1;
  std::vector<std::string> faults;
  std::vector<std::string> flaws;
  std::vector<double> shake;
  std::vector<double> radio_delay;
  bool list_flaws = false;
  bool list_faults = false;
  std::string truth;
  bool serve = false;
  bool fast = false;
  std::string tum;
  std::optional<int> moving_marker;
  bool carry = false;
  bool teach = false;
  bool plans = false;
  bool wide_tour = false;
  std::optional<double> tour_s;
  bool json = false;
  bool true_poses = false;
  bool vary = false;
  bool endless_battery = false;
  double map_error_m = 0.0;
  std::optional<double> latency_s;
  double video_loss = 0.0;
  std::string scan;
  int scan_frames = 160;
  std::string picture;
  std::vector<double> picture_at;
  std::string plant = "first-order";
  std::optional<double> gain;
  std::optional<double> lag_s;
  std::optional<double> delay_s;
  std::optional<double> drift_m_s;
  std::optional<int> sdk_version;
  std::vector<double> start;
};
int simulate(const SimArguments& arguments);

struct PnpArguments {
  std::string method = "npnp";
  std::string calibration;
  std::string file;
};
int pnp(const PnpArguments& arguments);

struct LocateArguments {
  std::string calibration;
  std::string map;
  std::string tum;
  std::string draw;
  double readout_s = 0.0;
  std::vector<std::string> inputs;
};
int locate(const LocateArguments& arguments);

struct RecordArguments {
  std::string config;
  std::string out;
  double frame_rate = 5.0;
  std::optional<int> frames;
  std::optional<double> seconds;
};
int record(const RecordArguments& arguments);

struct BenchArguments {
  std::string config;
  int frames = 30;
};
int bench(const BenchArguments& arguments);

struct ReplayArguments {
  std::string log;
  std::string tum;
  std::string csv;
};
int replay_log(const ReplayArguments& arguments);

}  // namespace tellonav::cli
