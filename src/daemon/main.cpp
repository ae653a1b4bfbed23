#include <spdlog/async.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>

#include <csignal>
#include <filesystem>

#include "camera/frame_source.h"
#include "daemon/daemon.h"
#include "daemon/early_landing.h"
#include "mission/route_check.h"

namespace {

using namespace tellonav;

constexpr const char* kUsage =
    "Usage: tellonavd [--config FILE]\n\n"
    "The flight daemon. It waits for the drone, and flies the route on `tellonav start`.\n\n"
    "  --config FILE  The configuration (default: /etc/tellonav/tellonav.yaml)\n"
    "  --version      Print the version\n"
    "  --help         Print this\n";

/// Lines go through a queue that drops when full, so that a stuck terminal or journal cannot stall the control loop.
void start_logging() {
  spdlog::init_thread_pool(256, 1);
  spdlog::set_default_logger(spdlog::create_async_nb<spdlog::sinks::stderr_sink_mt>("tellonavd"));
  spdlog::set_pattern(std::getenv("JOURNAL_STREAM") != nullptr ? "%l: %v" : "%T.%e %l: %v");
}

/// Allows for a simulator or a recorder that was started at the same moment.
void wait_for_frames(const Config& config) {
  if (config.camera.source != CameraSource::y4m) return;
  std::error_code error;
  for (int i = 0; i < 40 && !std::filesystem::exists(config.camera.path, error); ++i) {
    std::this_thread::sleep_for(std::chrono::milliseconds(50));
  }
  if (!std::filesystem::exists(config.camera.path, error)) {
    throw InputError(
        config.file, config.camera_line,
        config.camera.path + " does not exist. Correct camera.path, or start `tellonav sim --serve` first.");
  }
}

Setup prepare(const std::string& config_path) {
  const EarlyLanding landing(parse_config(read_text_file(config_path)));
  Setup setup = load_setup(config_path);
  require_drone_address(setup.config);
  for (const std::string& note : setup.notes) spdlog::info("{}", note);
  for (const std::string& warning : setup.warnings) spdlog::warn("{}", warning);
  for (const RouteWarning& warning : fence_warnings(setup.route))
    spdlog::warn("{}: {}", setup.config.route.path, warning.text);
  wait_for_frames(setup.config);
  return setup;
}

int run(const std::string& config_path) {
  try {
    const Setup setup = prepare(config_path);
    return run_daemon(setup);
  } catch (const InputError& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 2;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "tellonavd: %s\n", error.what());
    // The unit restarts at once, for the sake of a drone in the air. A missing camera is not worth ten tries a second.
    if (dynamic_cast<const CameraError*>(&error) != nullptr && std::getenv("INVOCATION_ID") != nullptr &&
        std::getenv("NOTIFY_SOCKET") != nullptr)
      ::sleep(5);
    return 1;
  }
}

}  // namespace

int main(int argc, char** argv) {
  std::string config_path = kDefaultConfigPath;
  for (int i = 1; i < argc; ++i) {
    const std::string_view argument = argv[i];
    if (argument == "--help" || argument == "-h") return std::fputs(kUsage, stdout) < 0 ? 1 : 0;
    if (argument == "--version") return std::puts("tellonavd " TELLONAV_VERSION) < 0 ? 1 : 0;
    if (argument.starts_with("--config=")) {
      config_path = argument.substr(argument.find('=') + 1);
    } else if (argument == "--config" && i + 1 < argc) {
      config_path = argv[++i];
    } else {
      std::fprintf(stderr, "tellonavd: cannot use the argument %s.\n%s", in_quotes(argument).c_str(), kUsage);
      return 2;
    }
  }
  // The last two would suspend a daemon that runs in the background of a terminal.
  for (const int signal : {SIGPIPE, SIGXFSZ, SIGTTIN, SIGTTOU}) std::signal(signal, SIG_IGN);
  std::signal(SIGALRM, [](int /*signal*/) { std::_Exit(1); });
  start_logging();
  const int status = run(config_path);
  const auto logger = spdlog::default_logger();  // It outlives the thread that prints for it.
  spdlog::shutdown();
  return status;
}
