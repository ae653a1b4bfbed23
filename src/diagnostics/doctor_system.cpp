#include <fmt/core.h>
#include <unistd.h>

#include <filesystem>

#include "diagnostics/doctor.h"

namespace tellonav {
namespace {

using enum Diagnosis::Verdict;

constexpr double kMinFreeMb = 200.0;  // A guess: room for the logs of a few flights.

/// The output of a shell command, which must never contain text from a user. Empty if the program is not installed.
std::string output_of(const char* command) {
  const std::string line = fmt::format("PATH=$PATH:/usr/sbin:/sbin; {{ {}; }} 2>/dev/null", command);
  std::FILE* pipe = ::popen(line.c_str(), "r");  // NOLINT(bugprone-command-processor)
  if (pipe == nullptr) return {};
  std::array<char, 1024> text{};
  const std::size_t size = std::fread(text.data(), 1, text.size(), pipe);
  ::pclose(pipe);
  std::string words(text.data(), size);
  std::replace(words.begin(), words.end(), '\n', ' ');
  return std::string(trimmed(words));
}

Diagnosis examine_release() {
  const std::string version = output_of(". /etc/os-release; echo \"$VERSION_ID\"");
  return Diagnosis::of(
      "release",
      fmt::format("{}; tellonav {}, {} bit", output_of(". /etc/os-release; echo \"$PRETTY_NAME,\"; uname -rm"),
                  TELLONAV_VERSION, 8 * sizeof(void*)),
      version == "12" || version == "13" ? "" : "Use Raspberry Pi OS or Debian, 12 or 13.");
}

Diagnosis examine_power() {
  constexpr unsigned kUnderVoltage = 0x10001;  // Now, and since boot.
  constexpr unsigned kSlowed = 0xE000E;
  const std::string flags = output_of("vcgencmd get_throttled");
  if (!flags.starts_with("throttled="))
    return {unknown, "power", "vcgencmd does not answer. It needs a Pi, and the group video"};
  const auto bits = std::strtoul(flags.c_str() + flags.find('=') + 1, nullptr, 16);
  if ((bits & kUnderVoltage) != 0)
    return Diagnosis::of("power", "under-voltage since boot, " + flags,
                         "Charge the Pi's cell, or use a stronger converter and shorter wires.");
  if ((bits & kSlowed) != 0)
    return Diagnosis::of("power", "slowed by heat since boot, " + flags, "Let air reach the Pi.");
  return Diagnosis::of("power", "no under-voltage or throttling since boot");
}

Diagnosis examine_wifi() {
  const std::string saving = output_of("iw dev wlan0 get power_save");
  if (saving.empty()) return {unknown, "Wi-Fi", "iw or wlan0 is missing, so its power saving is not known"};
  if (saving.ends_with("off")) return Diagnosis::of("Wi-Fi", "power saving is off");
  return Diagnosis::of("Wi-Fi", "power saving is on, which delays packets by some 120 ms",
                       "That matters only on the Tello's network. Join it by: sudo tellonav-wifi TELLO-XXXXXX");
}

Diagnosis examine_groups(const Config& config) {
  const std::string groups = output_of("id -Gn");
  for (const auto& [group, is_needed] : {std::pair("video", config.camera.source == CameraSource::libcamera),
                                         {"tellonav", config.control_socket == Config().control_socket}}) {
    if (is_needed && output_of("id -u") != "0" &&
        (" " + groups + " ").find(fmt::format(" {} ", group)) == std::string::npos)
      return Diagnosis::of("groups", groups, fmt::format("Run `sudo adduser $USER {}`, and log in again.", group));
  }
  return Diagnosis::of("groups", groups);
}

Diagnosis examine_unit() {
  const std::string state = output_of("systemctl is-enabled tellonavd; systemctl is-active tellonavd");
  if (!state.starts_with("enabled") && !state.starts_with("disabled"))
    return {unknown, "unit", "tellonavd.service is not installed"};
  if (state.starts_with("disabled"))
    return Diagnosis::of("unit", state, "To have it start at boot: sudo systemctl enable tellonavd");
  const bool is_failing = state.ends_with("failed") || state.ends_with("activating");
  return Diagnosis::of("unit", state, is_failing ? "Read why: journalctl -u tellonavd -n 20" : "");
}

Diagnosis examine_disk(const Config& config) {
  std::error_code error;
  std::filesystem::path folder = std::filesystem::absolute(config.state_dir);
  while (!std::filesystem::exists(folder, error) && folder.has_relative_path()) folder = folder.parent_path();
  const double free_mb = static_cast<double>(std::filesystem::space(folder, error).available) / 1e6;
  if (error) return {unknown, "disk", fmt::format("{}: {}", folder.string(), error.message())};
  return Diagnosis::of("disk", fmt::format("{:.0f} MB free for {}", free_mb, config.state_dir),
                       free_mb < kMinFreeMb ? "Free some space, or lower log.quota_mb." : "");
}

}  // namespace

std::vector<Diagnosis> examine_system(const Config& config) {
  return {examine_release(),      examine_power(), examine_wifi(),
          examine_groups(config), examine_unit(),  examine_disk(config)};
}

}  // namespace tellonav
