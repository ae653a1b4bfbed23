tellonav_library(tellonav_geometry SOURCES calibration.cpp lens.cpp pose.cpp rays.cpp PUBLIC Eigen3::Eigen)
