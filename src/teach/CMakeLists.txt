tellonav_library(tellonav_teach
  SOURCES floor.cpp lesson.cpp marker_room.cpp refine.cpp teach.cpp walk_recorder.cpp walk_watch.cpp walked_route.cpp
  PUBLIC tellonav_config tellonav_survey)
tellonav_optimise_lightly(tellonav_teach)
target_compile_definitions(tellonav_teach PRIVATE TELLONAV_HAS_MAPPING=$<IF:$<BOOL:${TELLONAV_LAPTOP}>,true,false>)
if(TELLONAV_LAPTOP)
  target_sources(tellonav_teach PRIVATE bare_room.cpp)
  target_link_libraries(tellonav_teach PRIVATE tellonav_film)
endif()
