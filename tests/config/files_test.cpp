#include <gmock/gmock.h>

#include "config/calibration_file.h"
#include "config/correspondence_file.h"
#include "config/map_file.h"
#include "config/route_file.h"
#include "config/setup.h"
#include "support/files.h"

namespace tellonav::testing {
namespace {

struct Mistake {
  std::string from;
  std::string to;
  std::string place;  ///< How the message starts.
  std::string says;
};

Route parse_route_alone(const TextFile& file) { return parse_route(file); }
LandmarkMap parse_map_alone(const TextFile& file) { return parse_map(file); }

template <typename Parse>
void expect_refusals(Parse parse, const std::string& good, const std::vector<Mistake>& mistakes) {
  EXPECT_NO_THROW(parse(TextFile{"f", good}));
  for (const Mistake& mistake : mistakes) {
    const auto parse_mistake = [&] { parse(decode_text("f", replaced(good, mistake.from, mistake.to))); };
    EXPECT_THAT(parse_mistake, ::testing::ThrowsMessage<InputError>(::testing::AllOf(
                                   ::testing::StartsWith(mistake.place), ::testing::HasSubstr(mistake.says))))
        << mistake.to;
  }
}

const std::string kRouteText =
    "speed: 0.4\nfence: {min: [-2, -2, 0], max: [2, 2, 2.2]}\nwaypoints:\n  - {position: [1.5, 0, 1.1], yaw_deg: 90}\n "
    " - position: [0, 0, 1]\n    hold_s: 2\n";

TEST(RouteFile, MistakesAreRefusedWithTheirLineAndARemedy) {
  expect_refusals(parse_route_alone, kRouteText,
                  {{"speed", "sped", "f:1: ", "Did you mean 'speed'?"},
                   {"speed", "Speed", "f:1: ", "Did you mean 'speed'?"},
                   {"yaw_deg", "yaw", "f:4: ", "Did you mean 'yaw_deg'?"},
                   {"hold_s", "hlod_s", "f:6: ", "Did you mean 'hold_s'?"},
                   {"hold_s: 2", "hold_s: 2\nspeed: 1", "f:7: ", "also on line 1"},
                   {"hold_s: 2", "hold_s:", "f:6: ", "no value"},
                   {"hold_s: 2", "hold_s: 2\n---\nspeed: 1", "f:8: ", "second document"},
                   {"0.4", "0,4", "f:1: ", "not a comma"},
                   {"0.4", "40", "f:1: ", "not centimetres"},
                   {"0.4", ".nan", "f:1: ", "not a number"},
                   {"0.4", "0.4 m/s", "f:1: ", "no unit"},
                   {"[1.5, 0, 1.1]", "[1,5, 2, 1]", "f:4: ", "decimal comma"},
                   {"[1.5, 0, 1.1]", "[1,5, 1]", "f:4: ", "decimal comma"},
                   {"[1.5, 0, 1.1]", "[1.5; 0; 1.1]", "f:4: ", "semicolons"},
                   {"[1.5, 0, 1.1]", "[1.5, 0]", "f:4: ", "needs 3"},
                   {"[1.5, 0, 1.1]", "[150, 0, 110]", "f:4: ", "centimetres"},
                   {"yaw_deg: 90", "yaw_deg: 90,5", "f:4: ", "decimals with a point"},
                   {"yaw_deg: 90", "yaw_deg:90", "f:4: ", "space after the colon"},
                   {"yaw_deg: 90", "yaw_deg: 90, look_at: [1, 1, 1]", "f:4: ", "Keep one"},
                   {"[0, 0, 1]", "[0, 0, 2.6]",
                    "f:5: ", "waypoint 2 is 0.4 m above the fence (z 2.6, max 2.2). Lower it or raise fence.max."},
                   {"[0, 0, 1]", "[0, 0, 1", "f:5: ", "never closed"},
                   {"[2, 2, 2.2]", "[200, 200, 220]", "f:2: ", "centimetres"},
                   {"[2, 2, 2.2]", "[2, -3, 2.2]", "f:2: ", "not below"},
                   {"    hold_s", "\thold_s", "f:6: ", "tab"},
                   {"speed: 0.4", "version: 2\nnew_key: 1", "f:1: ", "Upgrade"},
                   {kRouteText, "", "f:1: ", "no waypoints"}});
}

TEST(RouteFile, EncodingsAndLineEndsChangeNothing) {
  std::string crlf;
  std::string little = "\xFF\xFE";
  std::string big;
  for (const char c : kRouteText) {
    crlf += c == '\n' ? std::string("\r\n") : std::string(1, c);
    little += {c, '\0'};
    big += {'\0', c};
  }
  for (const std::string& bytes :
       {crlf, little, big, "\xEF\xBB\xBF" + kRouteText, "# caf\xE9\n" + kRouteText,
        replaced(kRouteText, "[-2", "[\xE2\x88\x92\x32"), replaced(kRouteText, "speed: ", "speed:\xC2\xA0"),
        replaced(kRouteText, "speed: ", "speed:\t"), replaced(kRouteText, "[0, 0, 1]", "[0,0,1]")}) {
    const Route route = parse_route(decode_text("f", bytes));
    EXPECT_EQ(route.speed_m_s, 0.4);
    EXPECT_EQ(route.fence.min().x(), -2.0);
    EXPECT_EQ(route.waypoints.at(1).hold_s, 2.0);
  }
}

TEST(RouteFile, AliasesWorkAndLimitsHold) {
  EXPECT_EQ(parse_route({"f", "waypoints:\n- &a {position: [0, 0, 1], hold_s: 3}\n- {<<: *a, hold_s: 4}\n- *a"})
                .waypoints.at(1)
                .hold_s,
            4.0);
  std::string bomb = "a0: &a0 [1, 1, 1, 1, 1, 1, 1, 1, 1]\n";
  for (int i = 1; i < 12; ++i) {
    bomb += "a" + std::to_string(i) + ": &a" + std::to_string(i) + " [1";
    for (int k = 0; k < 9; ++k) bomb += ", *a" + std::to_string(i - 1);
    bomb += "]\n";
  }
  std::string many = "waypoints:\n";
  for (int i = 0; i < 1001; ++i) many += "- {position: [0, 0, 1]}\n";
  expect_refusals(parse_route_alone, kRouteText,
                  {{kRouteText, bomb, "f:", "aliases expanded"},
                   {kRouteText, "a: " + std::string(100000, '['), "f:1: ", "nesting"},
                   {kRouteText, "a: &a [*a]", "f:1: ", "refers to itself"},
                   {kRouteText, many, "f:1: ", "limit of 1000"}});
  EXPECT_THROW(read_text_file("/dev/zero"), InputError);
}

TEST(MapFile, MistakesAreRefusedWithTheirLineAndARemedy) {
  expect_refusals(parse_map_alone,
                  "dictionary: DICT_4X4_50\nmarkers:\n- {id: 1, size: 0.2, position: [2, 0, 1], rpy_deg: [90, 0, "
                  "-90]}\n- {id: 2, size: 0.1, position: [0, 0, 0]}\n",
                  {{"DICT_4X4_50", "DICT_4X4_5O", "f:1: ", "Did you mean 'DICT_4X4_50'?"},
                   {"id: 2", "id: 1", "f:4: ", "also on line 3"},
                   {"id: 2", "id: 50", "f:4: ", "ids 0 to 49"},
                   {"id: 2", "id: 2.5", "f:4: ", "whole number"},
                   {"size: 0.1", "size: 10", "f:4: ", "centimetres"},
                   {"size: 0.1, ", "", "f:4: ", "no size"},
                   {"rpy_deg", "rpy", "f:3: ", "Did you mean 'rpy_deg'?"}});
}

TEST(ConfigFile, MistakesAreRefusedWithTheirLineAndARemedy) {
  const auto parse = [](const TextFile& file) { require_drone_address(parse_config(file)); };
  expect_refusals(parse,
                  "camera:\n  source: Y4M\n  path: a\n  calibration: c\nmap: m\nroute: r\ntello: {host: 127.0.0.1, "
                  "local_port: 9000}\n",
                  {{"Y4M", "libcamra", "f:2: ", "Did you mean 'libcamera'?"},
                   {"  path: a\n", "", "f:1: ", "no path"},
                   {"host: 127.0.0.1, ", "", "f:7: ", "has no default"},
                   {"127.0.0.1", "127.0.0", "f:7: ", "not an IPv4 address"},
                   {"9000", "70000", "f:7: ", "1 to 65535"},
                   {"9000", "8890", "f:7: ", "are the same"},
                   {"map: m", "map: m\ntelemetri: {}", "f:6: ", "Did you mean 'telemetry'?"},
                   {"map: m", "map: m\nstart: {mode: automatic}", "f:6: ", "auto"}});
}

TEST(ConfigFile, TheSocketIsFoundInAFileThatIsOtherwiseBroken) {
  EXPECT_EQ(parse_control_socket({"/a/f", "camera: [\ncontrol_socket: s\n"}), "/a/s");
}

TEST(CalibrationFile, OpenCvYamlAndXmlAndRosGiveTheSameLens) {
  const std::string k = "500., 0., 3.2e+02, 0., 501., 240., 0., 0., 1.";
  for (const std::string& text :
       {"%YAML:1.0\n---\nimage_width: 640\nimage_height: 480\nfisheye_model: 1\ncamera_matrix: !!opencv-matrix\n   "
        "rows: 3\n   cols: 3\n   dt: d\n   data: [ " +
            k +
            " ]\ndistortion_coefficients: !!opencv-matrix\n   rows: 4\n   cols: 1\n   dt: d\n   data: [ 0.1, 0.,\n     "
            "  0., 0.02 ]\n",
        "image_width: 640\nimage_height: 480\ndistortion_model: equidistant\ncamera_matrix: {data: [" + k +
            "]}\ndistortion_coefficients: {data: [0.1, 0, 0, 0.02]}",
        std::string(
            "<?xml "
            "version=\"1.0\"?>\n<opencv_storage><image_Width>640</image_Width><image_Height>480</"
            "image_Height><fisheye_model>1</fisheye_model>"
            "<Camera_Matrix type_id=\"opencv-matrix\"><data>500. 0. 320. 0. 501.\n 240. 0. 0. 1.</data></Camera_Matrix>"
            "<Distortion_Coefficients><data>0.1 0. 0. 0.02</data></Distortion_Coefficients></opencv_storage>")}) {
    const Calibration c = parse_calibration({"f", text}).calibration;
    EXPECT_EQ(std::tuple(c.width, c.height, c.fy, c.cx, c.distortion[3]), std::tuple(640, 480, 501.0, 320.0, 0.02));
    EXPECT_EQ(c.model, LensModel::fisheye);
  }
}

TEST(CalibrationFile, MistakesAreRefusedWithTheirLineAndARemedy) {
  expect_refusals(
      parse_calibration,
      "image_width: 640\nimage_height: 480\ncamera_matrix: [500, 0, 320, 0, 500, 240, 0, 0, "
      "1]\ndistortion_coefficients: [0.1, 0, 0, 0, 0]\n",
      {{"[500, 0, 320, 0, 500, 240, 0, 0, 1]", "[500, 0, 320, 7, 500, 240, 0, 0, 1]", "f:3: ", "not a camera matrix"},
       {"[500,", "[0,", "f:3: ", "Calibrate"},
       {"640", "300", "f:3: ", "outside"},
       {"0.1,", "0,1,", "f:4: ", "6 numbers"},
       {"distortion_coefficients: [0.1, 0,", "bend: [0.1,", "f:4: ", "If 'bend' holds them"},
       {"camera_matrix: [500, 0, 320, 0, 500, 240, 0, 0, 1]", "a: 1", "f:1: ", "no camera_matrix"}});
}

TEST(CalibrationFile, EveryRealOpenCvAndRosFileLoads) {
  TELLONAV_NEEDS_DATA();
  int count = 0;
  for (const char* folder : {"formats/calib_opencv", "formats/calib_ros"}) {
    for (const auto& entry : std::filesystem::directory_iterator(data_path(folder))) {
      count += static_cast<int>(parse_calibration(read_text_file(entry.path())).calibration.fx > 300.0);
    }
  }
  EXPECT_EQ(count, 9);
  EXPECT_EQ(parse_calibration(read_text_file(data_path("formats/calib_ros/SORROWMX__fisheye_cam.yaml")))
                .calibration.distortion[5],
            5.73090623e-01);
}

TEST(CorrespondenceFile, ReadsSpreadsheetsAndRefusesMistakes) {
  const auto problems = parse_correspondences(
      {"f", "A title\n\nx;y;problem;X;Y;Z;\n4;5;\"a;b\";1;2;3;\n;;;;;\n0;0;c;0;0;0\n4;5;\"a;b\";1;2;9\n"});
  ASSERT_EQ(problems.size(), 2U);
  EXPECT_EQ(problems[0].label, "a;b");
  EXPECT_EQ(problems[0].correspondences.at(1).point, Eigen::Vector3d(1, 2, 9));
  EXPECT_EQ(problems[0].correspondences.at(1).ray, Eigen::Vector3d(4, 5, 1));
  const auto with_units = parse_correspondences({"f", "problem;X (m);Y;Z;u [px];v\n;m;m;m;px;px\na;1,5;2;3;-0,25;5\n"});
  EXPECT_EQ(with_units.at(0).correspondences.at(0).point.x(), 1.5);
  EXPECT_EQ(with_units.at(0).correspondences.at(0).ray.x(), -0.25);
  const auto parse = [](const TextFile& file) { parse_correspondences(file); };
  expect_refusals(parse, "problem,X,Y,Z,x,y\na,1,2,3,0.5,0.25\n",
                  {{"problem,X,Y,Z,x,y\n", "", "f:1: ", "header"},
                   {"0.5", "0,5", "f:2: ", "not a comma"},
                   {"0.5", "nan", "f:2: ", "finite"},
                   {"y\n", "y\n,m,m,mm,,\n", "f:2: ", "different units"},
                   {",0.25", "", "f:2: ", "y is missing"}});
}

TEST(WholeSetup, TheStoredSamplesOfVersion1StillMeanTheSame) {
  const auto setup = load_setup(source_path("tests/samples/v1/config.yaml"));
  EXPECT_EQ(setup.config.camera.size, (Size{320, 240}));
  EXPECT_EQ(setup.config.camera.sensor_mode, (Size{1640, 1232}));
  EXPECT_EQ(setup.config.flight.limits.land_battery_percent, 25);
  EXPECT_DOUBLE_EQ(setup.config.flight.dynamics.horizontal.gain, 0.012);
  EXPECT_EQ(setup.config.telemetry->port, 9871);
  EXPECT_EQ(setup.camera_calibration().fx, 250.0);
  EXPECT_EQ(setup.map.find(7)->centre(), Eigen::Vector3d(2.6, 0.4, 1.2));
  EXPECT_EQ(setup.route.laps, 2);
  EXPECT_EQ(setup.route.waypoints.at(1).speed_m_s, 0.2);
}

TEST(WholeSetup, AMissingFileOrAMismatchedCameraPointsAtTheConfiguration) {
  const TempDir dir;
  std::filesystem::copy(source_path("tests/samples/v1"), dir / "");
  const auto load = [&](const TextFile& file) { load_setup(dir.write("f", file.text)); };
  expect_refusals(load, contents(dir / "config.yaml"),
                  {{"map.yaml", "nowhere.yaml", dir / "f:", "nowhere.yaml: No such file"},
                   {"[320, 240]", "[320, 180]", dir / "f:", "another shape"},
                   {"[1640, 1232]", "[640, 480]", dir / "f:", "another field of view"}});
}

}  // namespace
}  // namespace tellonav::testing
