tellonav_library(tellonav_calibration
  SOURCES board.cpp board_finder.cpp calibrate.cpp
  PUBLIC tellonav_drawing
  PRIVATE opencv::calib3d opencv::imgproc opencv::core)
tellonav_optimise_lightly(tellonav_calibration)
