tellonav_library(tellonav_camera
  SOURCES frame_source.cpp libcamera_buffers.cpp libcamera_source.cpp sensor_modes.cpp y4m.cpp y4m_source.cpp
  PUBLIC Threads::Threads
  PRIVATE PkgConfig::libcamera spdlog::spdlog)
tellonav_optimise_lightly(tellonav_camera)
