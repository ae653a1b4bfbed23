# `tellonav` hands these commands over to this program.
add_executable(tellonav-laptop adapters.cpp calibrate.cpp features.cpp import.cpp main.cpp markers.cpp
               show.cpp survey.cpp)
target_link_libraries(tellonav-laptop PRIVATE tellonav_diagnostics tellonav_mapping CLI11::CLI11
                      nlohmann_json::nlohmann_json)
tellonav_optimise_lightly(tellonav-laptop)
set_target_properties(tellonav-laptop PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/libexec")
install(TARGETS tellonav-laptop DESTINATION libexec)
