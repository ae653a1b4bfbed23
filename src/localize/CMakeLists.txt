tellonav_library(tellonav_localize
  PUBLIC npnp tellonav_features tellonav_markers)
target_compile_options(tellonav_localize PRIVATE $<$<CONFIG:Release>:-O3>)
