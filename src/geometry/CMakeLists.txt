tellonav_library(tellonav_geometry PUBLIC Eigen3::Eigen)
