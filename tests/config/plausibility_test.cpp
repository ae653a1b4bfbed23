// Files that are well formed, but whose numbers mean something else than they seem to; and files that are too large.
#include <gmock/gmock.h>
#include <sys/resource.h>
#include <unistd.h>

#include <fstream>

#include "config/calibration_file.h"
#include "config/floor_check.h"
#include "config/map_file.h"
#include "config/route_file.h"
#include "support/allocations.h"
#include "support/files.h"

namespace tellonav::testing {
namespace {

auto refusal_with(const std::string& words) {
  return ::testing::ThrowsMessage<InputError>(::testing::HasSubstr(words));
}

TEST(LensFile, PairsRowLabelsAndOtherFirstPixelsGiveTheSameLens) {
  for (const char* text :
       {R"({"FocalLength": [500, 502], "PrincipalPoint": [321, 241], "ImageSize": [480, 640],
            "RadialDistortion": [-0.1, 0.02], "TangentialDistortion": [0.001, 0.002]})",
        R"({"K": [[500, 0, 321], [0, 502, 241], [0, 0, 1]], "RadialDistortion": [-0.1, 0.02],
            "TangentialDistortion": [0.001, 0.002]})",
        R"(FocalLength: [500 502]
PrincipalPoint: [321 241]
RadialDistortion: [-0.1 0.02]
TangentialDistortion: [0.001 0.002])",
        R"({"fl_x": 500, "fl_y": 502, "cx": 320.5, "cy": 240.5, "w": 640, "h": 480, "camera_model": "OPENCV",
            "k1": -0.1, "k2": 0.02, "p1": 0.001, "p2": 0.002})",
        "focal_length: {y: 502, x: 500}\nprincipal_point: {x: 320, y: 240}\ndist: [-0.1, 0.02, 0.001, 0.002, 0]\n",
        "fc: [500, 502]\ncc: [320, 240]\nkc: [-0.1, 0.02, 0.001, 0.002, 0]\n",
        "K: [500, 0, 320, 0, 502, 240, 0, 0, 1]\nD: [-0.1, 0.02, 0.001, 0.002]\ndistortion_model: rectilinear\n",
        ",fx,fy,cx,cy,k1,k2,p1,p2\n0,500,502,320,240,-0.1,0.02,0.001,0.002\n",
        R"("";"fx";"fy";"cx";"cy";"k1";"k2";"p1";"p2"
"left";500;502;320;240;-0,1;0,02;0,001;0,002)",
        ",0\nfx,500\nfy,502\ncx,320\ncy,240\nk1,-0.1\nk2,0.02\np1,0.001\np2,0.002\n"}) {
    SCOPED_TRACE(text);
    const CalibrationFile file = parse_calibration({"f.txt", text});
    const Calibration& c = file.calibration;
    EXPECT_THAT((std::array{c.fx, c.fy, c.cx, c.cy}), ::testing::ElementsAre(500, 502, 320, 240));
    EXPECT_EQ(c.distortion, (std::array<double, 12>{-0.1, 0.02, 0.001, 0.002}));
    EXPECT_THAT(file.warnings, ::testing::IsEmpty());
  }
  EXPECT_EQ(parse_calibration({"f.csv", ",0,1,2\n0,500,0,320\n1,0,502,240\n2,0,0,1\n"}).calibration.cy, 240);
}

TEST(LensFile, WhatNoLensCanBeIsRefusedInAnyFormat) {
  for (const auto& [text, cause] :
       {std::pair("<c><width>960</width><height>720</height><f>921</f><cx>5</cx><cy>3.75</cy></c>", "principal point"),
        {"{f: 3000, cx: 60, cy: 31}", "principal point"},
        {"{fx: 500, fy: 500, cx: 0.5, cy: 0.5, w: 640, h: 480}", "principal point"},
        {"500 0 -3\n0 500 2\n0 0 1\n", "principal point"},
        {"{f: 26, cx: 2000, cy: 1500}", "millimetres"},
        {"{fx: 500, fy: 50000, cx: 320, cy: 240}", "too unlike"}}) {
    const TextFile file{"f.txt", text};
    EXPECT_THAT([&] { parse_calibration(file); }, refusal_with(cause)) << text;
  }
}

TEST(LensFile, WhatIsUnusualGetsAWarning) {
  const std::string lens = "K: [500, 0, 320, 0, 502, 240, 0, 0, 1]\nD: [-0.1, 0.02, 0.001, 0.002, 0]\n";
  for (const auto& [text, cause] : {std::pair(lens + "width: 480\nheight: 640\n", "width comes first"),
                                    {lens + "distortion_model: standard\n", "is not known"}}) {
    EXPECT_THAT(parse_calibration({"f.yaml", text}).warnings, ::testing::ElementsAre(::testing::HasSubstr(cause)));
  }
  const TextFile four{"f.yaml", replaced(lens, "0.002, 0]", "0.002]") + "distortion_model: standard\n"};
  EXPECT_THAT([&] { parse_calibration(four); }, refusal_with("not supported"));
}

TEST(RouteText, AMissingOrStrayCommaIsNamed) {
  EXPECT_THAT([] { parse_route({"f", "waypoints:\n  - position: [ 0.5  0.  -1.1]\n"}); }, refusal_with("commas"));
  EXPECT_THAT([] { parse_route({"f", ",waypoints: []\n"}); }, refusal_with("f:1: this is not valid YAML"));
}

TEST(RouteText, NegativeHeightsAreQuestionedUnlessTheMapHasRoomThere) {
  const TextFile file{"f", "waypoints: [{position: [0, 0, 1]}, {position: [0, 0, -1.1]}]"};
  const auto warning_with = [&](const std::string& marker) {
    const LandmarkMap map = parse_map({"m", "dictionary: DICT_4X4_50\nmarkers: [{id: 0, size: 0.2, " + marker + "}]"});
    return under_floor_warning(parse_route(file), map, {}).value_or("");
  };
  EXPECT_THAT(warning_with("position: [2, 0, 1], rpy_deg: [90, 0, -90]"), ::testing::StartsWith("f: waypoint 2 "));
  EXPECT_THAT(warning_with("position: [0, 0, 0], rpy_deg: [0, 0, 0]"), ::testing::HasSubstr("z is up"));
  EXPECT_EQ(warning_with("position: [0, 0, 0], rpy_deg: [180, 0, 0]"), "") << "the origin is on the ceiling";
  const TextFile fenced{"f", file.text + "\nfence: {min: [-2, -2, 0], max: [2, 2, 2]}"};
  EXPECT_THAT([&] { parse_route(fenced); }, refusal_with("z is up"));
}

std::string repeated_to(const std::string& text, std::size_t bytes) {
  std::string all;
  while (all.size() < bytes) all += text;
  return all;
}

/// For a child process. It exits with 0 if the route is refused with no more address space than this.
[[noreturn]] void refuse_route_within(const TextFile& file, rlim_t megabytes) {
  rlim_t pages = 0;
  std::ifstream("/proc/self/statm") >> pages;
  const rlim_t bytes = pages * ::getpagesize() + megabytes * 1000000;
  const rlimit limit{bytes, bytes};
  if (::setrlimit(RLIMIT_AS, &limit) != 0) ::_exit(2);
  try {
    parse_route(file);
  } catch (const InputError&) {
    ::_exit(0);
  }
  ::_exit(1);
}

TEST(RouteText, AHugeFlatListIsRefusedWithin20Megabytes) {
  if (is_slow_machine() || !count_allocations([] {})) GTEST_SKIP() << "an emulator or a sanitizer needs address space";
  GTEST_FLAG_SET(death_test_style, "threadsafe");  // A new process has no freed memory to use again.
  for (const std::size_t bytes : {99000, 900000, 2000000}) {
    for (const std::string& text :
         {"[" + repeated_to("1,", bytes) + "1]", "waypoints: [" + repeated_to("1,", bytes) + "1]",
          "{\"waypoints\": [" + repeated_to("[],", bytes) + "1]}", "waypoints:\n" + repeated_to("- 1\n", bytes),
          "[" + repeated_to("'a' ", bytes) + "]", "[" + repeated_to("0.12345678901234567, ", bytes) + "1]",
          "waypoints:\n" + repeated_to("- 0.12345678901234567\n", bytes)}) {
      EXPECT_EXIT(refuse_route_within({"f", text}, 20), ::testing::ExitedWithCode(0), "")
          << bytes << " bytes of " << text.substr(0, 20);
    }
  }
}

TEST(RouteText, TheLongestRouteIsWithinTheLimitOnValues) {
  const std::string entry =
      R"({"position": [0, 0, 1], "look_at": [1, 0, 1], "hold_s": 1, "speed": 0.3, "corner_radius": 0, "photo": "a",
          "scan": true, "on_failure": "skip"},)";
  EXPECT_EQ(parse_route({"f", "{\"waypoints\": [" + repeated_to(entry, 1000 * entry.size()) + "]}"}).listed_count(),
            1000);
}

}  // namespace
}  // namespace tellonav::testing
