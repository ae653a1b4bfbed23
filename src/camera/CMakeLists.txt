tellonav_library(tellonav_camera
  SOURCES frame_source.cpp h264_chain.cpp sensor_modes.cpp tello_source.cpp tello_video.cpp y4m.cpp y4m_source.cpp
  PUBLIC Threads::Threads ${CMAKE_DL_LIBS}
  PRIVATE spdlog::spdlog)
tellonav_optimise_lightly(tellonav_camera)

if(libcamera_FOUND)
  target_sources(tellonav_camera PRIVATE libcamera_buffers.cpp libcamera_source.cpp)
  target_link_libraries(tellonav_camera PRIVATE PkgConfig::libcamera)
else()
  target_sources(tellonav_camera PRIVATE libcamera_absent.cpp)
endif()

if(TELLONAV_LAPTOP)
  tellonav_module(h264 h264_libav.cpp PkgConfig::libav)
  add_dependencies(tellonav_camera tellonav_h264)
endif()

add_subdirectory(files)
