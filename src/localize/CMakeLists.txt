tellonav_library(tellonav_localize
  SOURCES feature_localizer.cpp feature_pose.cpp lens_belief.cpp localizer.cpp marker_pose.cpp mender.cpp
          normal_equations.cpp pose_fit.cpp refine.cpp rival_lenses.cpp sight.cpp visibility.cpp vision.cpp
  PUBLIC npnp tellonav_features tellonav_markers)
target_compile_options(tellonav_localize PRIVATE $<$<CONFIG:Release>:-O3>)
