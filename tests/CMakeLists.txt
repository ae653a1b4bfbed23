# Four programs. core_tests needs nothing but the project, and also runs on the emulated Pi. program_tests runs tellonav
# and tellonavd as a user would. oracle_tests compares with other libraries, and laptop_tests covers what a Pi's build leaves out.
find_package(GTest REQUIRED)

add_library(test_support STATIC fuzz/parsers.cpp support/allocations.cpp support/feature_trials.cpp support/files.cpp
            support/flights.cpp support/furnished_rooms.cpp support/taught_rooms.cpp support/pnp_problems.cpp support/process.cpp
            support/receiver.cpp support/scenes.cpp support/store_room.cpp)
target_include_directories(test_support PUBLIC "${CMAKE_CURRENT_SOURCE_DIR}")
target_link_libraries(test_support PUBLIC tellonav_control tellonav_results tellonav_sim)
target_compile_definitions(test_support PRIVATE TELLONAV_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                           TELLONAV_BINARY_DIR="${PROJECT_BINARY_DIR}")
tellonav_optimise_lightly(test_support)

# Everything that CTest needs. It leaves out the benchmarks and the experiments.
add_custom_target(test_programs)

# Each runs as two shards, one for each core.
function(tellonav_tests name)
  add_executable(${name} ${ARGN})
  add_dependencies(test_programs ${name})
  target_link_libraries(${name} PRIVATE test_support GTest::gmock GTest::gtest_main nlohmann_json::nlohmann_json)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
  target_compile_options(${name} PRIVATE -Og)
  foreach(shard 0 1)
    add_test(NAME ${name}_${shard} COMMAND ${name} --gtest_brief=1)
    set_tests_properties(${name}_${shard} PROPERTIES ENVIRONMENT "GTEST_TOTAL_SHARDS=2;GTEST_SHARD_INDEX=${shard}"
                         TIMEOUT 1200)
  endforeach()
endfunction()

# A new test file needs no line here: its folder and its name decide which program it joins.
file(GLOB_RECURSE core_tests CONFIGURE_DEPENDS *_test.cpp mission/*.cpp world/*.cpp)
file(GLOB_RECURSE oracle_tests CONFIGURE_DEPENDS *_oracle_test.cpp)
file(GLOB_RECURSE program_tests CONFIGURE_DEPENDS cli/*_test.cpp daemon/*_test.cpp)
file(GLOB_RECURSE laptop_tests CONFIGURE_DEPENDS ground/*_test.cpp manual/*_test.cpp mapping/*_test.cpp
     results/*_test.cpp rounds/*_test.cpp)
list(REMOVE_ITEM laptop_tests ${oracle_tests})
list(REMOVE_DUPLICATES core_tests)
list(REMOVE_ITEM core_tests ${oracle_tests} ${program_tests} ${laptop_tests})

tellonav_tests(core_tests ${core_tests})
target_link_libraries(core_tests PRIVATE npnp_paper)
set_target_properties(core_tests PROPERTIES UNITY_BUILD_BATCH_SIZE 9)
tellonav_tests(program_tests ${program_tests})
add_dependencies(program_tests tellonav tellonavd)

if(TELLONAV_LAPTOP)
  tellonav_find_opencv(features2d objdetect aruco)
  pkg_check_modules(apriltag REQUIRED IMPORTED_TARGET apriltag)
  pkg_check_modules(octomap REQUIRED IMPORTED_TARGET octomap)
  pkg_check_modules(libglog REQUIRED IMPORTED_TARGET libglog)
  find_library(CERES_LIBRARY ceres REQUIRED)
  add_library(ceres_peer STATIC support/ceres_peer.cpp)
  target_link_libraries(ceres_peer PUBLIC test_support PRIVATE "${CERES_LIBRARY}" PkgConfig::libglog)
  tellonav_optimise_lightly(ceres_peer)
  add_library(opencv_peer STATIC support/lounge.cpp support/opencv_peer.cpp support/real_rooms.cpp support/sheets.cpp
              support/sigma_trials.cpp)
  target_link_libraries(opencv_peer PUBLIC test_support tellonav_sfm nlohmann_json::nlohmann_json
                        opencv::aruco opencv::objdetect opencv::calib3d opencv::features2d
                        opencv::imgcodecs opencv::imgproc opencv::core)
  tellonav_optimise_lightly(opencv_peer)
  tellonav_tests(oracle_tests ${oracle_tests})
  target_link_libraries(oracle_tests PRIVATE ceres_peer opencv_peer PkgConfig::apriltag PkgConfig::octomap)
  add_dependencies(oracle_tests tellonav tellonavd)

  tellonav_tests(laptop_tests ${laptop_tests} fuzz/laptop_parsers.cpp support/browser.cpp)
  target_link_libraries(laptop_tests PRIVATE opencv_peer tellonav_ground tellonav_mapping PkgConfig::httplib)
  set_target_properties(laptop_tests PROPERTIES UNITY_BUILD_BATCH_SIZE 8)
  add_dependencies(laptop_tests tellonav tellonavd)

  if(TELLONAV_PYTHON)
    add_dependencies(test_programs python_packages)
    file(GLOB python_tests CONFIGURE_DEPENDS python/*_test.py toolchain/*_test.py)
    foreach(file IN LISTS python_tests)
      string(REGEX REPLACE ".*/(.*)_test.py$" "\\1" name "${file}")
      add_test(NAME python_${name} COMMAND "${Python_EXECUTABLE}" -B "${file}")
      set_tests_properties(python_${name} PROPERTIES ENVIRONMENT "PYTHONPATH=${PROJECT_BINARY_DIR}/python" TIMEOUT 900)
    endforeach()
  endif()

  add_executable(benchmarks bench/days.cpp bench/markerless.cpp bench/flaws.cpp bench/flight.cpp bench/labels.cpp bench/main.cpp bench/maps.cpp
                 bench/obstacles.cpp bench/real_walks.cpp bench/solver.cpp bench/teach.cpp bench/vision.cpp)
  target_link_libraries(benchmarks PRIVATE ceres_peer opencv_peer nlohmann_json::nlohmann_json)
  set_target_properties(benchmarks PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
  tellonav_optimise_lightly(benchmarks)
  # Only this benchmark needs OMPL, so `./dev bench` installs it.
  find_path(OMPL_INCLUDE_DIR ompl/config.h PATH_SUFFIXES ompl-1.5 ompl-1.6)
  find_library(OMPL_LIBRARY ompl)
  if(OMPL_INCLUDE_DIR AND OMPL_LIBRARY)
    add_executable(path_benchmark bench/paths.cpp)
    target_include_directories(path_benchmark SYSTEM PRIVATE "${OMPL_INCLUDE_DIR}")
    target_link_libraries(path_benchmark PRIVATE test_support "${OMPL_LIBRARY}")
    set_target_properties(path_benchmark PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
  endif()
  add_subdirectory(experiments)
endif()

# Counts run on the emulated Pi, under a plugin that is built for this machine.
add_executable(instruction_budgets bench/instructions.cpp)
target_link_libraries(instruction_budgets PRIVATE test_support)
set_target_properties(instruction_budgets PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${CMAKE_CURRENT_BINARY_DIR}")
tellonav_optimise_lightly(instruction_budgets)
add_executable(processor_counts EXCLUDE_FROM_ALL bench/processors.cpp)  # Listed for the linters.
target_link_libraries(processor_counts PRIVATE test_support)
add_library(count_instructions MODULE ../toolchain/count_instructions.cpp)

# One libFuzzer program; $TELLONAV_PARSER names the parser. `./dev fuzz` builds and runs it.
add_library(fuzz_entry OBJECT fuzz/main.cpp)
target_link_libraries(fuzz_entry PUBLIC test_support)
if(TELLONAV_SANITIZE MATCHES "fuzzer")
  add_executable(fuzz fuzz/laptop_parsers.cpp ../src/ground/narrator.cpp ../src/ground/scene_view.cpp ../src/ground/station.cpp
                 ../src/mapping/imports/marker_collector.cpp
                 ../src/mapping/imports/marker_import.cpp)
  target_link_libraries(fuzz PRIVATE fuzz_entry nlohmann_json::nlohmann_json)
  target_link_options(fuzz PRIVATE -fsanitize=fuzzer)
endif()
