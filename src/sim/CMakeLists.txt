tellonav_library(tellonav_sim
  SOURCES airframe.cpp drone.cpp faults.cpp flaws.cpp flight_plot.cpp frame_feed.cpp hand.cpp lockstep.cpp
          optics.cpp pupil.cpp renderer.cpp room.cpp score.cpp serve.cpp video_link.cpp workload.cpp world.cpp
  PUBLIC tellonav_teach tellonav_telemetry)
set_source_files_properties(renderer.cpp PROPERTIES COMPILE_OPTIONS "$<$<CONFIG:Release>:-O3>;-fno-trapping-math")
