// The subcommands that run on a laptop. Each returns the exit status, and throws InputError for bad input.
#pragma once

#include <optional>
#include <string>

#include <vector>

#include "cli/exit_status.h"
#include "mapping/sfm/scale_options.h"

namespace tellonav::cli {

struct MarkersArguments {
  std::string out;
  std::string dictionary = "DICT_4X4_50";
  std::optional<std::string> ids;
  std::string paper = "A4";
  std::optional<double> size_m;
  bool board = false;
};
int markers(const MarkersArguments& arguments);

struct CalibrateArguments {
  std::string out;
  std::string picture;
  std::string charuco;
  std::string chessboard;
  std::string grid;
  std::string map;
  std::string dictionary;
  double marker_size = 0.0;
  double gap = 0.0;
  bool fisheye = false;
  std::vector<std::string> inputs;
};
int calibrate(const CalibrateArguments& arguments);

struct SurveyArguments {
  std::string calibration;
  std::string calibration_out;
  bool fisheye = false;
  std::string anchor;
  std::string dictionary;
  std::string out;
  double marker_size_m = 0.0;
  std::optional<int> origin;
  std::string origin_on;
  std::optional<double> height_m;
  std::vector<std::string> inputs;
};
int survey(const SurveyArguments& arguments);

struct FeaturesArguments {
  std::vector<std::string> calibrations;
  std::string calibration_out;
  std::vector<std::string> poses;
  bool unscaled = false;
  mapping::ScaleOptions scale;
  std::string extend;
  std::string out;
  std::vector<std::string> inputs;
};
int features(const FeaturesArguments& arguments);

struct ImportArguments {
  std::string file;
  std::string dictionary;
  std::optional<double> marker_size_m;
  std::string images;
  std::string descriptors;
  mapping::ScaleOptions scale;
  std::string out;
};
int import_map(const ImportArguments& arguments);

struct ShowArguments {
  std::string map;
  std::string config;
  std::string route;
  std::string calibration;
  std::optional<double> height_m;
  std::string out = "map.png";
};
int show(const ShowArguments& arguments);

}  // namespace tellonav::cli
