// Calibrations in the formats of other programs.
#include <gmock/gmock.h>

#include "config/calibration_file.h"
#include "support/files.h"

namespace tellonav::testing {
namespace {

Calibration calibration_in(const std::string& text) { return parse_calibration(decode_text("f", text)).calibration; }

constexpr const char* kKalibr =
    "cam0:\n  camera_model: pinhole\n  intrinsics: [500, 502,\n    320, 240]\n  distortion_model: radtan\n"
    "  distortion_coeffs: [-0.1, 0.02, 0.001, 0.002]\n  resolution: [640, 480]\n";
constexpr const char* kOrbSlam3 =
    "%YAML:1.0\nCamera.type: \"PinHole\"\nCamera1.fx: 500\nCamera1.fy: 502\nCamera1.cx: 320\nCamera1.cy: 240\n"
    "Camera1.k1: -0.1\nCamera1.k2: 0.02\nCamera1.p1: 0.001\nCamera1.p2: 0.002\nCamera.width: 640\nCamera.height: 480\n"
    "Camera.newWidth: 320\nCamera.newHeight: 240\n";
constexpr const char* kColmap = "# Camera list\n1 OPENCV 640 480 500 502 320.5 240.5 -0.1 0.02 0.001 0.002\n";

TEST(CalibrationDialects, AllSpellOneLens) {
  for (const char* text :
       {kKalibr, kOrbSlam3, kColmap,
        "Camera:\n  model: perspective\n  fx: 500\n  fy: 502\n  cx: 320\n  cy: 240\n  k1: -0.1\n  k2: 0.02\n"
        "  p1: 0.001\n  p2: 0.002\n  cols: 640\n  rows: 480\n",
        "# oST version 5.0 parameters\n\n[image]\n\nwidth\n640\n\nheight\n480\n\n[narrow_stereo]\n\ncamera matrix\n"
        "500 0 320\n0 502 240\n0 0 1\n\ndistortion\n-0.1 0.02 0.001 0.002 0\n\nrectification\n1 0 0\n0 1 0\n0 0 1\n\n"
        "projection\n480 0 321 0\n0 490 241 0\n0 0 1 0\n"}) {
    const Calibration c = calibration_in(text);
    EXPECT_THAT((std::array{1.0 * c.width, 1.0 * c.height, c.fx, c.fy, c.cx, c.cy}),
                ::testing::ElementsAre(640, 480, 500, 502, 320, 240))
        << text;
    EXPECT_EQ(c.distortion, (std::array<double, 12>{-0.1, 0.02, 0.001, 0.002})) << text;
    EXPECT_EQ(c.model, LensModel::pinhole);
  }
}

TEST(CalibrationDialects, FisheyesAreRecognisedAndOtherModelsRefused) {
  EXPECT_EQ(calibration_in(replaced(kKalibr, "radtan", "equidistant")).model, LensModel::fisheye);
  EXPECT_EQ(calibration_in(replaced(kOrbSlam3, "PinHole", "KannalaBrandt8")).model, LensModel::fisheye);
  EXPECT_EQ(calibration_in(replaced(kColmap, "OPENCV", "OPENCV_FISHEYE")).model, LensModel::fisheye);
  for (const std::string& text : {replaced(kKalibr, "pinhole", "omni"), replaced(kColmap, "OPENCV", "FOV")}) {
    EXPECT_THAT([&] { calibration_in(text); },
                ::testing::ThrowsMessage<InputError>(
                    ::testing::AllOf(::testing::StartsWith("f:2:"), ::testing::HasSubstr("not supported"))));
  }
}

TEST(CalibrationDialects, TheRealKalibrFilesLoad) {
  TELLONAV_NEEDS_DATA();
  EXPECT_EQ(calibration_in(contents(data_path("formats/calib_kalibr/berndpfrommer__cameras.yaml"))).cy, 605.784);
  EXPECT_EQ(calibration_in(contents(data_path("euroc/kalibr_imucam_chain.yaml"))).width, 752);
}

}  // namespace
}  // namespace tellonav::testing
