tellonav_library(tellonav_teach
  SOURCES lesson.cpp refine.cpp teach.cpp walk_recorder.cpp walk_watch.cpp walked_route.cpp
  PUBLIC tellonav_config tellonav_survey)
tellonav_optimise_lightly(tellonav_teach)
