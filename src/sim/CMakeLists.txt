tellonav_library(tellonav_sim
  PUBLIC tellonav_rounds tellonav_teach tellonav_telemetry)
set_source_files_properties(renderer.cpp PROPERTIES COMPILE_OPTIONS "$<$<CONFIG:Release>:-O3>;-fno-trapping-math")
