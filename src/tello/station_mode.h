// Station mode: a Tello EDU or TT joins a router's Wi-Fi, instead of making a network of its own.
#pragma once

#include "tello/link.h"

namespace tellonav {

struct WifiNetwork {
  std::string name;
  std::string password;
};

/// Empty if the SDK's `ap` command can carry this network. Otherwise it says why not.
std::string problem_with(const WifiNetwork& network);

/// Tells a Tello that stands on the ground to restart and join the network, and returns its SDK version. It blocks for
/// a few seconds. It throws std::runtime_error, with the remedy, if the Tello cannot do it, or if `needs_video` and
/// the Tello would then send none.
int enter_station_mode(const TelloAddress& address, const WifiNetwork& network, bool needs_video);

}  // namespace tellonav
