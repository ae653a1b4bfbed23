// The pair of frames that a reconstruction starts from.
//
// With little parallax, a turn one way and a step the other look the same (the bas-relief ambiguity), and the depths
// may even come out reversed. Every later frame would be matched to agree with that. So the start must rule it out.
#pragma once

#include "mapping/sfm/reconstruction.h"
#include "mapping/sfm/two_view.h"

namespace tellonav::mapping {

struct InitialPair {
  int first;
  int second;
  Pose first_T_second;
  std::vector<PairMatch> inliers;
  double margin;  ///< How much more support its pose has than any other, weighted by how much of the view agrees.
};

/// Pairs from all over the sequence that have parallax, with the least ambiguous first.
std::vector<InitialPair> find_initial_pairs(const Recording& sequence, const Lens& lens);

/// Gives an empty model its first two keyframes, and the points that they share.
void start_from(Reconstruction& model, const InitialPair& pair);

}  // namespace tellonav::mapping
