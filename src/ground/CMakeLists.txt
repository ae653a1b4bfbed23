# The page is part of the program, because a laptop on the drone's Wi-Fi has no internet.
file(GLOB pages CONFIGURE_DEPENDS page/*.css page/*.html page/*.js)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${pages})
set(cases "")
if(CHART_JS)
  list(APPEND pages "${CHART_JS}")
endif()
foreach(path IN LISTS pages THREE_JS ORBIT_CONTROLS_JS)
  get_filename_component(name "${path}" NAME)
  file(READ "${path}" text)
  string(APPEND cases "  if (name == \"${name}\") return R\"asset(${text})asset\";\n")
endforeach()
file(CONFIGURE OUTPUT assets.cpp @ONLY CONTENT [[
#include "ground/assets.h"
std::string_view tellonav::ground::asset(std::string_view name) {
@cases@  return {};
}
]])
set(assets "${CMAKE_CURRENT_BINARY_DIR}/assets.cpp")
tellonav_library(tellonav_assets SOURCES "${assets}")
target_compile_options(tellonav_assets PRIVATE -Wno-overlength-strings)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
tellonav_library(tellonav_ground SOURCES ${sources}
  PUBLIC tellonav_control tellonav_results tellonav_sim tellonav_telemetry nlohmann_json::nlohmann_json
  PRIVATE tellonav_assets PkgConfig::httplib)
tellonav_optimise_lightly(tellonav_ground)
