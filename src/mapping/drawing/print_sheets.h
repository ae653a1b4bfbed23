// PDFs to print at their exact size.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "landmarks/dictionary.h"

namespace tellonav::mapping {

struct Paper {
  double default_marker_size_m() const { return width_m > 0.25 ? 0.2 : 0.16; }

  std::string_view name;
  double width_m;
  double height_m;
};

inline constexpr std::array kPapers{Paper{"A4", 0.210, 0.297}, Paper{"Letter", 0.2159, 0.2794},
                                    Paper{"A3", 0.297, 0.420}, Paper{"Tabloid", 0.2794, 0.4318}};

/// As many to a page as fit. Returns the number of pages. Throws InputError if one does not fit.
int print_markers(const std::string& path, const Paper& paper, const Dictionary& dictionary,
                  const std::vector<int>& ids, double size_m);

/// A ChArUco board of this many squares.
void print_board(const std::string& path, const Paper& paper, int columns, int rows, const Dictionary& dictionary);

/// The first twelve ids of which none is the mirror image of itself or of another of them.
std::vector<int> default_marker_ids(const Dictionary& dictionary);

}  // namespace tellonav::mapping
