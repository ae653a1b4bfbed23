# The paper's experiments. Only packaged_peers.cpp needs the packages that `./dev experiments` installs, so the rest is
# always built.
add_library(experiment_parts OBJECT adversary.cpp datasets.cpp main.cpp methods.cpp plots.cpp trials.cpp verdicts.cpp)
target_link_libraries(experiment_parts PUBLIC npnp_paper opencv_peer tellonav_mapping)
tellonav_optimise_lightly(experiment_parts)

option(TELLONAV_EXPERIMENTS "Link the paper's experiments with MRPT, OpenGV and CSDP" OFF)
if(TELLONAV_EXPERIMENTS)
  find_package(mrpt-vision REQUIRED)
  find_package(opengv REQUIRED)
  find_package(LAPACK REQUIRED)
  find_library(CSDP_LIBRARY libsdp.a REQUIRED)  # Static, so that its settings can be replaced.
  add_executable(experiments packaged_peers.cpp)
  target_link_libraries(experiments PRIVATE experiment_parts mrpt::vision opengv "${CSDP_LIBRARY}" LAPACK::LAPACK gomp)
  set_target_properties(experiments PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
endif()
