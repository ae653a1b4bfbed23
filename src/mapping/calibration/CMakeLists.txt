tellonav_library(tellonav_calibration
  PUBLIC tellonav_drawing
  PRIVATE opencv::calib3d opencv::imgproc opencv::core)
tellonav_optimise_lightly(tellonav_calibration)
