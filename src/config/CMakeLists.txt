tellonav_library(tellonav_config
  SOURCES calibration_dialects.cpp calibration_document.cpp calibration_file.cpp config_file.cpp config_writer.cpp
          correspondence_file.cpp feature_file.cpp map_file.cpp node.cpp numpy_file.cpp output_file.cpp route_file.cpp
          rows.cpp setup.cpp text_file.cpp xml_document.cpp yaml_document.cpp
  PUBLIC npnp tellonav_camera tellonav_features tellonav_flight fmt::fmt
  PRIVATE PkgConfig::tinyxml2 PkgConfig::yaml_cpp PkgConfig::zlib)
tellonav_optimise_lightly(tellonav_config)
