# `tellonav` hands these commands over to this program, which a Pi's build has too.
add_executable(tellonav-ground ground.cpp main.cpp report.cpp results.cpp)
target_link_libraries(tellonav-ground PRIVATE tellonav_ground CLI11::CLI11)
tellonav_optimise_lightly(tellonav-ground)
set_target_properties(tellonav-ground PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/libexec")
install(TARGETS tellonav-ground DESTINATION libexec)
add_dependencies(tellonav tellonav-ground)
