// Lays an earlier photo of a stop over a later one, and finds where they differ. The poses give a first homography,
// which robust Lucas-Kanade alignment refines from coarse to fine (Baker and Matthews, IJCV 2004).
#pragma once

#include "rounds/round.h"

namespace tellonav {

struct PhotoChange {
  /// The earlier photo, as seen from where the later one was taken. It is grey where it shows nothing.
  Raster aligned;
  Eigen::Matrix3d before_H_now;  ///< Between their pixels.
  /// In shares of the later photo's width and height.
  std::vector<Eigen::AlignedBox2d> regions;
};

PhotoChange compare_photos(const Raster& now, const StoredView& now_view, const Raster& before,
                           const StoredView& before_view);

}  // namespace tellonav
