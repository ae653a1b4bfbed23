# Image and video files. It is a target of its own, because the daemon does not need it.
tellonav_library(tellonav_input SOURCES frame_input.cpp video_recorder.cpp PUBLIC tellonav_config)
tellonav_optimise_lightly(tellonav_input)

# OpenCV's codecs load about a hundred libraries. As a module, they do not slow down `tellonav land`.
if(TELLONAV_LAPTOP)
  tellonav_module(media media_opencv.cpp opencv::videoio opencv::imgcodecs opencv::imgproc opencv::core
                  PkgConfig::libavformat PkgConfig::libav)
endif()
