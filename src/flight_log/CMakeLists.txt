tellonav_library(tellonav_flight_log
  PUBLIC tellonav_camera tellonav_flight fmt::fmt
  PRIVATE npnp spdlog::spdlog PkgConfig::zlib)
