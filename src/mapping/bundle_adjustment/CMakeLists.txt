tellonav_library(tellonav_bundle_adjustment
  PUBLIC tellonav_flight_log tellonav_localize)
tellonav_optimise_lightly(tellonav_bundle_adjustment)

# The static libraries are not built for a module, so it has its own copy of the little that it needs of them.
tellonav_module(adjuster adjuster/adjuster.cpp ceres::ceres Eigen3::Eigen)
target_sources(tellonav_adjuster PRIVATE adjuster/costs.cpp adjuster/variances.cpp ../../geometry/lens.cpp
               ../../geometry/pose.cpp ../../landmarks/landmark_map.cpp ../../localize/refine.cpp ../../localize/observation_model.cpp)
set_target_properties(tellonav_adjuster PROPERTIES CXX_VISIBILITY_PRESET hidden)
tellonav_optimise_lightly(tellonav_adjuster)
add_dependencies(tellonav_bundle_adjustment tellonav_adjuster)
