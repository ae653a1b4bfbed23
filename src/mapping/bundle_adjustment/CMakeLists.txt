file(GLOB sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "/(ceres_solver|marginal_variances|residuals).cpp$")
tellonav_library(tellonav_bundle_adjustment SOURCES ${sources} PUBLIC tellonav_flight_log tellonav_localize
                 tellonav_map_files)
tellonav_optimise_lightly(tellonav_bundle_adjustment)

# The part that needs Ceres is a module. The static libraries are not built for a module, so it has its own copy of the
# little that it needs of them.
tellonav_module(adjuster ceres_solver.cpp ceres::ceres Eigen3::Eigen)
target_sources(tellonav_adjuster PRIVATE residuals.cpp marginal_variances.cpp ../../geometry/lens.cpp
               ../../geometry/pose.cpp ../../landmarks/landmark_map.cpp ../../localize/refine.cpp ../../localize/observation_model.cpp)
set_target_properties(tellonav_adjuster PROPERTIES CXX_VISIBILITY_PRESET hidden)
if(NOT TELLONAV_LAPTOP)
  tellonav_optimise_lightly(tellonav_adjuster)
endif()
add_dependencies(tellonav_bundle_adjustment tellonav_adjuster)

# The tests of the Jacobians call the residuals directly.
if(TELLONAV_TESTS AND TELLONAV_LAPTOP)
  tellonav_library(tellonav_residuals SOURCES residuals.cpp PUBLIC tellonav_localize ceres::ceres)
  tellonav_optimise_lightly(tellonav_residuals)
endif()
