tellonav_library(tellonav_printing
  SOURCES print_sheets.cpp
  PUBLIC tellonav_calibration)
tellonav_optimise_lightly(tellonav_printing)
