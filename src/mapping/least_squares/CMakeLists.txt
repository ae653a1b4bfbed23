tellonav_library(tellonav_least_squares PUBLIC Eigen3::Eigen)
