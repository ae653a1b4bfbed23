// Calibrations in the formats of other programs.
#include <gmock/gmock.h>

#include "config/calibration_file.h"
#include "support/files.h"

namespace tellonav::testing {
namespace {

Calibration calibration_in(const std::string& text) { return parse_calibration({"f.txt", text}).calibration; }

constexpr const char* kKalibr =
    "cam0:\n  camera_model: pinhole\n  intrinsics: [500, 502,\n    320, 240]\n  distortion_model: radtan\n"
    "  distortion_coeffs: [-0.1, 0.02, 0.001, 0.002]\n  resolution: [640, 480]\n";
constexpr const char* kOrbSlam3 =
    "%YAML:1.0\nCamera.type: \"PinHole\"\nCamera1.fx: 500\nCamera1.fy: 502\nCamera1.cx: 320\nCamera1.cy: 240\n"
    "Camera1.k1: -0.1\nCamera1.k2: 0.02\nCamera1.p1: 0.001\nCamera1.p2: 0.002\nCamera.width: 640\nCamera.height: 480\n"
    "Camera.newWidth: 320\nCamera.newHeight: 240\n";
constexpr const char* kColmap = "# Camera list\n1 OPENCV 640 480 500 502 320.5 240.5 -0.1 0.02 0.001 0.002\n";

TEST(CalibrationDialects, AllDescribeTheSameLens) {
  for (const char* text :
       {kKalibr, kOrbSlam3, kColmap,
        "Camera:\n  model: perspective\n  fx: 500\n  fy: 502\n  cx: 320\n  cy: 240\n  k1: -0.1\n  k2: 0.02\n"
        "  p1: 0.001\n  p2: 0.002\n  cols: 640\n  rows: 480\n",
        "# oST version 5.0 parameters\n\n[image]\n\nwidth\n640\n\nheight\n480\n\n[narrow_stereo]\n\ncamera matrix\n"
        "500 0 320\n0 502 240\n0 0 1\n\ndistortion\n-0.1 0.02 0.001 0.002 0\n\nrectification\n1 0 0\n0 1 0\n0 0 1\n\n"
        "projection\n480 0 321 0\n0 490 241 0\n0 0 1 0\n",
        // VINS, RealSense twice, mrcal, PhotonVision, a table with a header, and what Python prints.
        "%YAML:1.0\nmodel_type: PINHOLE\nimage_width: 640\nimage_height: 480\ndistortion_parameters: {k1: -0.1, k2: "
        "0.02, "
        "p1: 0.001, p2: 0.002}\nprojection_parameters: {fx: 500, fy: 502, cx: 320, cy: 240}\n",
        R"({"width": 640, "height": 480, "fx": 500, "fy": 502, "ppx": 320, "ppy": 240, "model": 2,
            "coeffs": [-0.1, 0.02, 0.001, 0.002, 0]})",
        " Intrinsic of \"Color\" / 640x480 / {RGB8}\n  Width: \t640\n  Height: \t480\n  PPX: 320\n  PPY: 240\n  Fx: "
        "500\n"
        "  Fy: 502\n  Distortion: \tInverse Brown Conrady\n  Coeffs: \t-0.1 \t0.02 \t0.001 \t0.002 \t0\n",
        "# made today\n{\n    'lensmodel':  'LENSMODEL_OPENCV4',\n    # it's fx,fy,cx,cy\n    'intrinsics': [ 500, "
        "502, 320, "
        "240, -0.1, 0.02, 0.001, 0.002,],\n    'extrinsics': [ 0, 0, 0, 0, 0, 0,],\n    'imagersize': [ 640, 480,],\n"
        "    'optimization_inputs': b'P)h>{#(}}',\n}\n",
        R"({"resolution": {"width": 640.0, "height": 480.0}, "calobjectSize": {"width": 7, "height": 7},
            "cameraIntrinsics": {"rows": 3, "cols": 3, "type": 6, "data": [500, 0, 320, 0, 502, 240, 0, 0, 1]},
            "distCoeffs": {"rows": 1, "cols": 8, "type": 6, "data": [-0.1, 0.02, 0.001, 0.002, 0, 0, 0, 0]},
            "lensmodel": "LENSMODEL_OPENCV"})",
        "fx;fy;cx;cy;k1;k2;p1;p2;width;height\n500;502;320;240;-0,1;0,02;0,001;0,002;640;480\n",
        "Camera matrix:\n[[500.   0. 320.]\n [  0. 502. 240.]\n [  0.   0.   1.]]\ndist = array([[-0.1, 0.02, 0.001, "
        "0.002, 0.]])\n"
        "shape: (480, 640, 3)\n",
        "M1: [[500, 0, 0], [0, 502, 0], [320, 240, 1]]\ndist_coefs: [[-0.1, 0.02, 0.001, 0.002, 0]]\nimage_size: [640, "
        "480]\n"}) {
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
                    ::testing::AllOf(::testing::StartsWith("f.txt:2:"), ::testing::HasSubstr("not supported"))));
  }
}

TEST(CalibrationDialects, CamodocalCountsAFisheyesTermsFromTwo) {
  const Calibration c = calibration_in(
      "model_type: KANNALA_BRANDT\nprojection_parameters: {k2: 0.1, k3: 0.2, k4: 0.3, k5: 0.4, mu: 500, mv: 502, u0: "
      "320, v0: 240}");
  EXPECT_EQ(std::tuple(c.model, c.fy, c.distortion),
            std::tuple(LensModel::fisheye, 502.0, std::array<double, 12>{0.1, 0.2, 0.3, 0.4}));
}

TEST(CalibrationDialects, MegabytesOfCornersAreSkippedAndLinesStillCount) {
  std::string corners;
  for (int i = 0; i < 150000; ++i) corners += "{\"x\": 1.5, \"y\": [2]},\n";
  const std::string text = "{\"observations\": [" + corners +
                           "{}],\n\"K\": [500, 0, 320, 0, 502, 240, 0, 0, 1], \"D\": [0.1, 0, 0, 0, 0],\n\"rms\": 190}";
  EXPECT_THAT(
      parse_calibration({"f.json", text}).warnings,
      ::testing::ElementsAre(::testing::StartsWith("f.json:150003: this calibration records an error of 190.0 px")));
}

TEST(CalibrationDialects, NumpysArraysAreReadHoweverTheyAreStored) {
  for (const char* name : {"seed-named", "seed-compressed", "seed-unnamed-by-columns"}) {
    const Calibration c = calibration_in(contents(source_path("tests/fuzz/corpus/numpy") / name));
    EXPECT_EQ(std::tuple(c.fy, c.cx, c.distortion[0], c.distortion[3]), std::tuple(502.0, 320.0, -0.1, 0.002)) << name;
  }
  for (const char* name : {"pickle", "objects"}) {
    EXPECT_THAT([&] { calibration_in(contents(source_path("tests/fuzz/corpus/numpy") / name)); },
                ::testing::ThrowsMessage<InputError>(
                    ::testing::AllOf(::testing::HasSubstr("pickle"), ::testing::HasSubstr("numpy.savez("))));
  }
}

TEST(CalibrationDialects, TheSecondFileIsTheOneForTheSameCameraOrTheOneNamed) {
  const TempDir dir;
  const std::string matrix = dir.write("cameraMatrix_pi.txt", "500,0,320\n0,502,240\n0,0,1\n");
  const std::string other = dir.write("cameraDistortion_webcam.txt", "0.3,0,0,0,0\n");
  EXPECT_THAT(read_calibration(matrix).warnings,
              ::testing::ElementsAre(::testing::HasSubstr("no distortion is given")));
  const std::string own = dir.write("cameraDistortion_pi.txt", "-0.1,0,0,0,0\n");
  EXPECT_THAT(read_calibration(matrix).notes, ::testing::ElementsAre(::testing::HasSubstr(own)));
  EXPECT_EQ(read_calibration(own).calibration.fy, 502);
  EXPECT_EQ(read_calibration(matrix).calibration.distortion[0], -0.1);
  EXPECT_EQ(read_calibration(matrix + ",cameraDistortion_webcam.txt").calibration.distortion[0], 0.3);
  EXPECT_THROW(read_calibration(other), InputError);
}

TEST(CalibrationDialects, TheRealFilesOfPythonsUsersLoadWithTheirDistortion) {
  TELLONAV_NEEDS_DATA();
  for (const char* name : {"numpy/GSNCodes/calibration_matrix.npy", "numpy/TamasSzepessy__camcalib.npz",
                           "text/tizianofiorenzani/cameraMatrix_raspi.txt", "text/smidm__calibration.yaml"})
    EXPECT_NE(read_calibration(data_path(std::string("formats/calib_") + name)).calibration.distortion[4], 0.0) << name;
}

TEST(CalibrationDialects, TheRealKalibrFilesLoad) {
  TELLONAV_NEEDS_DATA();
  EXPECT_EQ(calibration_in(contents(data_path("formats/calib_kalibr/berndpfrommer__cameras.yaml"))).cy, 605.784);
  EXPECT_EQ(calibration_in(contents(data_path("euroc/kalibr_imucam_chain.yaml"))).width, 752);
}

}  // namespace
}  // namespace tellonav::testing
