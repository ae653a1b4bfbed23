# `tellonav` hands these commands over to this program, which a Pi's build has too.
add_executable(tellonav-ground ground.cpp main.cpp report.cpp results.cpp)
target_link_libraries(tellonav-ground PRIVATE tellonav_ground CLI11::CLI11)
target_compile_options(tellonav-ground PRIVATE -O0)  # It only hands out the work.
set_target_properties(tellonav-ground PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/libexec")
install(TARGETS tellonav-ground DESTINATION libexec)
add_dependencies(tellonav tellonav-ground)
