file(GLOB sources CONFIGURE_DEPENDS *.cpp)
list(FILTER sources EXCLUDE REGEX "/codec_module.cpp$")
tellonav_library(tellonav_rounds SOURCES ${sources} PUBLIC tellonav_config tellonav_flight_log
                 PRIVATE tellonav_telemetry nlohmann_json::nlohmann_json)
tellonav_optimise_lightly(tellonav_rounds)

# As a module, these libraries do not slow down a restart of the daemon in flight, or `tellonav land`.
tellonav_module(codec codec_module.cpp PkgConfig::jpeg)
if(zxing_FOUND)
  target_link_libraries(tellonav_codec PRIVATE PkgConfig::zxing)
  target_compile_definitions(tellonav_codec PRIVATE TELLONAV_HAS_ZXING)
endif()
add_dependencies(tellonav_rounds tellonav_codec)
