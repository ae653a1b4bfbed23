tellonav_library(tellonav_bundle_adjustment PUBLIC tellonav_flight_log tellonav_least_squares tellonav_localize tellonav_map_files)
tellonav_optimise_lightly(tellonav_bundle_adjustment)
# These are evaluated millions of times.
set_source_files_properties(residuals.cpp PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)
