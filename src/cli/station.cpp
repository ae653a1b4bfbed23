#include <termios.h>
#include <unistd.h>

#include <iostream>

#include "cli/commands.h"
#include "cli/output.h"
#include "config/config_file.h"
#include "tello/station_mode.h"

namespace tellonav::cli {
namespace {

/// One line of standard input, which a terminal does not show.
std::string read_password() {
  termios shown{};
  const bool is_terminal = ::tcgetattr(STDIN_FILENO, &shown) == 0;
  if (is_terminal) {
    termios hidden = shown;
    hidden.c_lflag = (shown.c_lflag & ~static_cast<tcflag_t>(ECHO)) | ECHONL;
    ::tcsetattr(STDIN_FILENO, TCSANOW, &hidden);
    std::fputs("The network's password: ", stderr);
  }
  std::string password;
  std::getline(std::cin, password);
  if (is_terminal) ::tcsetattr(STDIN_FILENO, TCSANOW, &shown);
  if (password.ends_with('\r')) password.pop_back();
  return password;
}

}  // namespace

int station(const StationArguments& arguments) {
  const Config config = parse_config(read_text_file(arguments.config), FileNeed::optional);
  require_drone_address(config);
  const WifiNetwork network{arguments.network, read_password()};
  if (const std::string problem = problem_with(network); !problem.empty()) throw InputError(problem);
  const int version = enter_station_mode(config.tello, network, config.camera.source == CameraSource::tello);
  fmt::print(
      "The Tello is restarting, and will join {}. That must be a 2.4 GHz network.\n"
      "Find the Tello among the router's clients, reserve its address there, and set tello.host in {} to it.\n"
      "{}To bring back the Tello's own Wi-Fi, hold its power button for 5 s.\n",
      network.name, config.file, version < 30 ? "It has SDK 2.0, so its own camera sends no video there.\n" : "");
  return kDone;
}

}  // namespace tellonav::cli
