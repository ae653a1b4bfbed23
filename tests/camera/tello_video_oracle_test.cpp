// The Tello's own camera: real H.264, in its packets.
#include "camera/tello_video.h"

#include <gtest/gtest.h>

#include "sim/video_link.h"
#include "support/flights.h"
#include "support/rig.h"
#include "support/scenes.h"

namespace tellonav::testing {
namespace {

TEST(TelloVideo, ShowsEachFrameAtItsLastDatagramAndRecoversAfterLossAndJunk) {
  Studio studio;
  sim::VideoLink link({.size = {640, 480}}, 0.0, 1);
  TelloVideo video;
  GreyImage shown;
  sim::Random random(1);
  for (int i = 0; i < 70; ++i) {
    const GreyView image = studio.take(walk_at(i / 30.0)).image;
    const bool stormy = i >= 10 && i < 45;
    bool arrived = false;
    for (std::string datagram : link.send(image)) {
      ASSERT_LE(datagram.size(), kVideoDatagramBytes);
      if (stormy && random.chance(0.1)) datagram[random.below(static_cast<int>(datagram.size()))] = 1;
      if (!stormy || random.chance(0.8)) arrived = video.add(datagram, shown);
    }
    if (i >= 10 && i < 61) continue;  // A key frame comes each second.
    ASSERT_TRUE(arrived) << i;
    double difference = 0.0;
    for (std::size_t k = 0; k < shown.pixels.size(); ++k) difference += std::abs(shown.pixels[k] - image.pixels[k]);
    EXPECT_LT(difference / (640 * 480), 4.0) << i;
  }
}

TEST(TelloVideo, EveryPictureThatALossHasTouchedIsKnownToBeDamaged) {
  Studio studio;
  sim::VideoLink link({.size = {640, 480}}, 0.0, 1);
  TelloVideo lossy;
  TelloVideo whole;
  GreyImage shown;
  GreyImage right;
  int damaged = 0;
  for (int i = 0; i < 215; ++i) {
    const std::vector<std::string> datagrams = link.send(studio.take(walk_at(i / 30.0)).image);
    bool arrived = false;
    for (std::size_t k = 0; k < datagrams.size(); ++k) {
      whole.add(datagrams[k], right);
      // A frame's start, middle and end; all of a frame; all of a key frame, and a piece of one.
      const bool lost = (i == 20 && k == 0) || (i == 50 && k == 1) || (i == 80 && k + 1 == datagrams.size()) ||
                        i == 110 || i == 150 || (i == 180 && k == 5);
      if (!lost) arrived = lossy.add(datagrams[k], shown);
    }
    if (!arrived) continue;
    EXPECT_EQ(lossy.damaged(), shown.pixels != right.pixels) << i;
    damaged += static_cast<int>(lossy.damaged());
  }
  EXPECT_GT(damaged, 60);
}

TEST(TelloVideo, TheRectangleIsFlownTo8CentimetresWithLatencyAndLossAndNoOkPoseIsWrong) {
  const auto setup = load_setup(source_path("config/laptop.yaml"));
  ASSERT_EQ(setup.config.camera.latency_s, 0.3);
  const sim::Flight flight =
      sim::fly_lockstep(setup, {.faults = {sim::parse_fault("lost-key-frame@12")}, .video_loss = 0.01});
  EXPECT_TRUE(flight.completed());
  EXPECT_LT(flight.score.path_rms_m.value_or(1.0), 0.08);
  EXPECT_GT(flight.poses.ok_share(), 0.1);
  EXPECT_LT(flight.poses.error_m(1.0), 0.05);
}

TEST(TelloVideo, RecordAndTheRealDaemonAskForTheStreamAndTheDaemonFliesByIt) {
  Rig rig;
  std::string config = replaced(contents(rig.config), "source: y4m, path: frames.y4m", "source: tello");
  config = replaced(config, "latency_s: 0.04", "latency_s: 0.3");
  rig.dir.write("config.yaml", replaced(config, "tello: {", fmt::format("tello: {{video_port: {}, ", free_port())));
  rig.start_simulator({"--video-loss", "0.01"});
  const Result recorded = rig.command({"record", "--frames", "3", "--out", rig.dir / "seen.y4m"});
  ASSERT_EQ(recorded.status, 0) << recorded.err;
  EXPECT_GT(std::filesystem::file_size(rig.dir / "seen.y4m"), 3U * 640 * 480);
  rig.start_daemon();
  ASSERT_TRUE(rig.reaches("ready")) << rig.daemon->err();
  ASSERT_TRUE(eventually([&] { return rig.command({"start"}).status == 0; }));
  ASSERT_TRUE(rig.reaches("landed"));
  const nlohmann::json truth = rig.stop_simulator();
  EXPECT_EQ(truth["waypoints_reached"], 3) << rig.daemon->err();
  EXPECT_LT(truth["path_rms_m"], 0.08);
}

}  // namespace
}  // namespace tellonav::testing
