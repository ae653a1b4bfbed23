#pragma once

#include "control/control_protocol.h"

namespace tellonav {

/// One request to the daemon at that socket. Throws std::runtime_error, with the remedy, if there is no answer.
ControlAnswer ask_daemon(const std::string& path, const ControlRequest& request);

}  // namespace tellonav
