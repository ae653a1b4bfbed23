#pragma once

#include <gmock/gmock.h>

#include "support/browser.h"
#include "support/rig.h"

namespace tellonav::testing {

/// A ground station that can command a rig's daemon. The rig has a map of its own, with a keep-out box.
struct GroundRig : Rig {
  GroundRig() {
    dir.write("map.yaml", contents(source_path("config/room.yaml")) +
                              "keep_out:\n  - {min: [-1.2, 0.3, 0], max: [-0.8, 0.6, 2.5]}   # a lamp\n");
    dir.write("config.yaml", replaced(contents(config), source_path("config/room.yaml"), "map.yaml"));
    // It runs the command here, as sshd would on the Pi.
    ::chmod(dir.write("ssh", fmt::format("#!/bin/sh\necho Welcome\nfor last; do :; done\necho $$ >'{}'\nPATH='{}' exec "
                                         "/bin/sh -c \"exec $last\"\n",
                                         dir / "ssh.pid", binary_path("bin").string()))
                .c_str(),
            0700);
  }

  void start_ground(bool through_ssh = false) {
    std::vector<std::string> words{
        "tellonav", "ground", "--listen", fmt::format("127.0.0.1:{}", free_port()), "--http", std::to_string(http_port),
        "--config", config};
    if (through_ssh) words.insert(words.end(), {"--ssh", "pi@drone.invalid"});
    ground.emplace(words, std::vector{"PATH=" + dir / ""});
    ASSERT_TRUE(eventually([&] { return ground->err().find("Whoever") != std::string::npos; })) << ground->err();
    secret = ground->err().substr(ground->err().find('#') + 1, 32);
  }

  std::string origin() const { return fmt::format("http://127.0.0.1:{}", http_port); }

  nlohmann::json job(const std::string& name, const nlohmann::json& request) const {
    return nlohmann::json::parse(
        http_post(http_port, "/jobs/" + name, {{"Origin", origin()}, {"X-Secret", secret}}, request.dump()).body);
  }

  int http_port = free_port();
  std::optional<Process> ground;
  std::string secret;
};

}  // namespace tellonav::testing
