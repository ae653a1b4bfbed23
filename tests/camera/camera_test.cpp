#include <gmock/gmock.h>
#include <sys/stat.h>

#include <fstream>

#include "camera/frame_source.h"
#include "camera/sensor_modes.h"
#include "camera/y4m.h"
#include "support/files.h"

namespace tellonav::testing {
namespace {

using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

std::string grey_frame(char level, std::size_t colour_bytes = 0) {
  return "FRAME\n" + std::string(std::size_t{17} * 19, level) + std::string(colour_bytes, 'c');
}

TEST(Y4m, KeepsTheGreyPlaneOfEachColourSpaceAtOddSizes) {
  const TempDir dir;
  for (const auto& [space, colour] :
       {std::pair(" Cmono", 0), {"", 180}, {" C420jpeg XYSCSS=420JPEG", 180}, {" C422", 342}, {" C444", 646}}) {
    Y4mReader reader = open_y4m_file(dir.write("a.y4m", std::string("YUV4MPEG2 W17 H19 F15:2") + space + "\n" +
                                                            grey_frame(1, colour) + grey_frame(2, colour)));
    GreyImage image;
    EXPECT_EQ(reader.frame_rate(), 7.5);
    ASSERT_TRUE(reader.next(image) && reader.next(image)) << space;
    EXPECT_THAT(image.pixels, ::testing::Each(2));
    EXPECT_FALSE(reader.next(image));
  }
}

TEST(Y4m, NamesWhatIsWrongWithAStream) {
  const TempDir dir;
  for (const auto& [text, cause] : std::vector<std::pair<std::string, std::string>>{
           {"RIFF", "not a y4m"},
           {"YUV4MPEG2 W99999 H19\n", "16 to 8192"},
           {"YUV4MPEG2 W17 H19 C420p10\n", "8-bit"},
           {"YUV4MPEG2 W17 H19 Cmono\n" + grey_frame(1).substr(0, 100), "frame 0 is cut short"},
           {"YUV4MPEG2 W17 H18 Cmono\n" + grey_frame(1) + grey_frame(1), "frame 1 does not start"}}) {
    const std::string path = dir.write("bad.y4m", text);
    const auto read_all = [&] {
      GreyImage image;
      for (Y4mReader reader = open_y4m_file(path); reader.next(image);) {
      }
    };
    EXPECT_THAT(read_all, ThrowsMessage<CameraError>(HasSubstr(cause)));
  }
}

TEST(Y4mSource, StampsAFilesFramesAtItsRateAndEnds) {
  const TempDir dir;
  const auto camera = open_camera(
      {CameraSource::y4m, dir.write("a.y4m", y4m_header(17, 19, 4.0) + grey_frame(0) + grey_frame(1) + grey_frame(2))});
  std::vector<Frame> frames;
  while (!camera->ended()) {
    const Frame* frame = camera->next(std::chrono::milliseconds(20));
    if (frame == nullptr) continue;
    EXPECT_EQ(frame->image.pixels[0], frame->index);
    frames.push_back(*frame);
  }
  ASSERT_EQ(frames.back().index, 2);
  EXPECT_NEAR(frames.back().exposed_at_s - frames[0].exposed_at_s, 0.25 * static_cast<double>(2 - frames[0].index),
              1e-6);
}

TEST(Y4mSource, TakesOneWriterAfterAnotherFromAFifo) {
  const TempDir dir;
  ASSERT_EQ(::mkfifo((dir / "fifo").c_str(), 0600), 0);
  const auto camera = open_camera({CameraSource::y4m, dir / "fifo", 0.5});
  for (const char level : {'a', 'b'}) {
    std::ofstream(dir / "fifo") << y4m_header(17, 19, 30.0) << grey_frame(level);
    const Frame* frame = camera->next(std::chrono::seconds(30));
    ASSERT_NE(frame, nullptr);
    EXPECT_EQ(frame->image.pixels[0], level);
    EXPECT_LT(frame->exposed_at_s, monotonic_now_s() - 0.5);
    EXPECT_EQ(camera->next(std::chrono::milliseconds(400)), nullptr);
  }
}

TEST(SensorModes, TheDefaultSeesTheWholeField) {
  const std::vector<Size> imx219{{640, 480}, {1640, 1232}, {1920, 1080}, {3280, 2464}};
  const std::vector<Size> imx708{{1536, 864}, {2304, 1296}, {4608, 2592}};
  EXPECT_EQ(choose_sensor_mode(imx219, {}), (Size{1640, 1232}));
  EXPECT_EQ(choose_sensor_mode(imx708, {}), (Size{2304, 1296}));
  EXPECT_EQ(choose_sensor_mode(imx219, {.sensor_mode = Size{640, 480}}), (Size{640, 480}));
  const auto foreign_mode = [&] { choose_sensor_mode(imx708, {.sensor_mode = Size{1640, 1232}}); };
  EXPECT_THAT(foreign_mode, ThrowsMessage<CameraError>(HasSubstr("[2304, 1296]")));
  const auto foreign_lens = [&] {
    choose_sensor_mode(imx708, {.sensor_mode = Size{1640, 1232}, .mode_is_calibrated = true});
  };
  EXPECT_THAT(foreign_lens, ThrowsMessage<ForeignCalibration>(HasSubstr("tellonav teach")));
}

TEST(SensorModes, FramesAreEvenAndKeepTheModesShape) {
  EXPECT_EQ(frame_size_for({1640, 1232}), (Size{640, 480}));
  EXPECT_EQ(frame_size_for({2304, 1296}), (Size{640, 360}));
  EXPECT_EQ(frame_size_for({1456, 1088}), (Size{640, 478}));
  EXPECT_EQ(frame_size_for({320, 240}), (Size{320, 240}));
  for (const char* name : {"SRGGB10_CSI2P", "R8", "R10_CSI2P"}) EXPECT_TRUE(is_raw_format(name)) << name;
  for (const char* name : {"RGB888", "YUV420"}) EXPECT_FALSE(is_raw_format(name)) << name;
}

}  // namespace
}  // namespace tellonav::testing
