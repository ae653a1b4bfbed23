#pragma once

#include <map>

#include "config/node.h"
#include "mapping/imports/marker_import.h"

namespace tellonav::mapping {

/// What all formats share: reporting the defaults that are assumed, and checking the markers.
class MarkerCollector {
 public:
  /// The file must outlive it.
  MarkerCollector(const TextFile& file, const ImportOptions& options) : file_(&file), options_(options) {}

  const TextFile& file() const { return *file_; }
  /// The user's, if they gave one.
  const std::optional<double>& given_size_m() const { return options_.marker_size_m; }
  const Dictionary& dictionary() const { return *dictionary_; }

  /// Call it first. `named` is the dictionary that the file names, or null. `through_opencv` means that the file's
  /// program detects markers with OpenCV 4, whose AprilTags are upside down.
  void choose_dictionary(const Node* named, std::string_view usual, bool through_opencv);
  double size_or(double usual_m);
  void note(const std::string& text) { notes_.push_back(file_->name + ": " + text); }
  void skip(const Node& where, const std::string& cause);
  void add(const Node& where, int id, double size_m, const Pose& pose, bool last_wins = false);
  void add(const Node& id, double size_m, const Pose& pose, bool last_wins = false) {
    add(id, id.integer(0, 1000000), size_m, pose, last_wins);
  }
  /// By its corners: top left, top right, bottom right, bottom left. The user's size scales the whole map.
  void add_square(const Node& id, const Node& corners, double unit_m);

  /// Throws InputError if there is no marker.
  ImportedMarkers finish(std::string_view format);

 private:
  const TextFile* file_;
  ImportOptions options_;
  const Dictionary* dictionary_ = nullptr;
  bool upside_down_ = false;
  double scale_ = 0.0;
  std::map<int, Marker> markers_;
  std::vector<std::string> notes_;
  std::vector<std::string> skipped_;
};

}  // namespace tellonav::mapping
