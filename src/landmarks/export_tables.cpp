// A build step: writes OpenCV's marker dictionaries and ORB's pattern as C++ source.
#include <algorithm>
#include <bit>
#include <fstream>
#include <iostream>
#include <opencv2/aruco.hpp>
#include <sstream>
#include <vector>

#include "landmarks/dictionary.h"
#include "landmarks/export_orb_tests.h"

namespace {

using tellonav::MarkerCode;
using tellonav::quarter_turn;

// In the order of OpenCV's enumeration.
constexpr std::string_view kNames[] = {
    "DICT_4X4_50",          "DICT_4X4_100",        "DICT_4X4_250",       "DICT_4X4_1000",      "DICT_5X5_50",
    "DICT_5X5_100",         "DICT_5X5_250",        "DICT_5X5_1000",      "DICT_6X6_50",        "DICT_6X6_100",
    "DICT_6X6_250",         "DICT_6X6_1000",       "DICT_7X7_50",        "DICT_7X7_100",       "DICT_7X7_250",
    "DICT_7X7_1000",        "DICT_ARUCO_ORIGINAL", "DICT_APRILTAG_16h5", "DICT_APRILTAG_25h9", "DICT_APRILTAG_36h10",
    "DICT_APRILTAG_36h11",
#if CV_VERSION_MAJOR > 4 || CV_VERSION_MINOR >= 8
    "DICT_ARUCO_MIP_36h12",
#endif
};

cv::aruco::Dictionary opencv_dictionary(int index) {
#if CV_VERSION_MAJOR > 4 || CV_VERSION_MINOR >= 7
  return cv::aruco::getPredefinedDictionary(index);
#else
  return *cv::aruco::getPredefinedDictionary(index);
#endif
}

std::vector<MarkerCode> codes_of(const cv::aruco::Dictionary& dictionary, bool upside_down) {
  const int side = dictionary.markerSize;
  std::vector<MarkerCode> codes;
  for (int id = 0; id < dictionary.bytesList.rows; ++id) {
    const cv::Mat bits = cv::aruco::Dictionary::getBitsFromByteList(dictionary.bytesList.rowRange(id, id + 1), side);
    MarkerCode code = 0;
    for (int cell = 0; cell < side * side; ++cell) {
      if (bits.at<uchar>(cell / side, cell % side) != 0) code |= MarkerCode{1} << cell;
    }
    codes.push_back(upside_down ? quarter_turn(quarter_turn(code, side), side) : code);
  }
  return codes;
}

int least_distance(const std::vector<MarkerCode>& codes, int side) {
  int least = side * side;
  for (std::size_t i = 0; i < codes.size(); ++i) {
    MarkerCode turned = codes[i];
    for (int turns = 0; turns < 4; ++turns, turned = quarter_turn(turned, side)) {
      for (std::size_t j = turns == 0 ? i + 1 : i; j < codes.size(); ++j) {
        least = std::min(least, std::popcount(turned ^ codes[j]));
      }
    }
  }
  return least;
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) {
    std::cerr << "usage: export_tables OUTPUT.cpp\n";
    return 2;
  }
  std::ofstream out(argv[1]);
  std::ostringstream table;
  out << "// Generated from OpenCV " CV_VERSION
         ".\n#include \"landmarks/dictionary.h\"\n"
         "#include \"landmarks/features/orb.h\"\nnamespace tellonav {\n";
  tellonav::write_orb_tests(out);
  int index = 0;
  for (const std::string_view name : kNames) {
    const cv::aruco::Dictionary dictionary = opencv_dictionary(index++);
    // OpenCV 4 holds AprilTags half a turn from their official images.
    const auto codes = codes_of(dictionary, CV_VERSION_MAJOR < 5 && name.starts_with("DICT_APRILTAG"));
    out << "constexpr MarkerCode k" << name << "[] = {";
    for (const MarkerCode code : codes) out << code << "U,";
    out << "};\n";
    table << "{\"" << name << "\", " << dictionary.markerSize << ", "
          << std::max(0, least_distance(codes, dictionary.markerSize) - 1) / 2 << ", k" << name << "},\n";
  }
  out << "constexpr Dictionary kAll[] = {\n" << table.str() << "};\n";
  out << "std::span<const Dictionary> all_dictionaries() { return kAll; }\n}\n";
  return out.flush() ? 0 : 1;
}
