tellonav_library(tellonav_camera
  SOURCES frame_source.cpp h264_chain.cpp libcamera_buffers.cpp libcamera_source.cpp sensor_modes.cpp
          tello_source.cpp tello_video.cpp y4m.cpp y4m_source.cpp
  PUBLIC Threads::Threads ${CMAKE_DL_LIBS}
  PRIVATE PkgConfig::libcamera spdlog::spdlog)
tellonav_optimise_lightly(tellonav_camera)

if(TELLONAV_LAPTOP)
  tellonav_module(h264 h264_libav.cpp PkgConfig::libav)
  add_dependencies(tellonav_camera tellonav_h264)
endif()

add_subdirectory(files)
