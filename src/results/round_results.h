// What a round brought back, compared with an earlier one. It only reads state_dir.
#pragma once

#include "results/expected_labels.h"

namespace tellonav {

struct ResultsQuery {
  std::filesystem::path state_dir;
  int round = 0;    ///< By default, that of the latest flight.
  int compare = 0;  ///< By default, the one before it on the same route.
  std::optional<TextFile> expected;
  SurfaceFinder surface;  ///< It may be empty.
};

struct PhotoResult {
  StoredPhoto photo;
  std::string file;
  std::optional<StoredPhoto> before;
  std::string before_file;                   ///< It is aligned with this photo.
  std::vector<Eigen::AlignedBox2d> regions;  ///< As in PhotoChange.
};

struct RoundResults {
  Round round;  ///< Its number is zero if the latest flight was part of none.
  std::optional<Round> previous;
  std::vector<PhotoResult> photos;
  std::vector<LabelChange> labels;
  std::vector<std::string> label_files;  ///< A small picture of each. It is empty if there is none.
  std::optional<std::vector<StockLine>> stock;
  std::vector<std::string> warnings;
};

/// Takes a file's path within the results' folder, and its bytes.
using FileSink = std::function<void(const std::string&, std::string_view)>;

/// Gives the pictures that it makes to `put`. The photos themselves are only named. Throws InputError.
RoundResults gather_results(const ResultsQuery& query, const FileSink& put);

}  // namespace tellonav
