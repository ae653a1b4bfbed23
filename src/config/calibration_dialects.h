// Other programs' calibrations, rewritten in the form of a ROS camera_info file. Each part keeps its own line.
#pragma once

#include "config/node.h"

namespace tellonav {

/// Kalibr, EuRoC, ORB-SLAM, stella_vslam, ROS's ost.txt, COLMAP's cameras.txt and a bare matrix are recognised by their
/// content. Anything else is parsed and left as it is. Throws InputError.
Node parse_as_camera_info(const TextFile& file);

/// One line of COLMAP's cameras.txt.
Node colmap_camera_info(const Node& row);

}  // namespace tellonav
