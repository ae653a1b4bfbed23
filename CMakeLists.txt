cmake_minimum_required(VERSION 3.22)
project(tellonav VERSION 0.3.0 LANGUAGES CXX)

# Another project that takes this one in gets the solver alone, and needs only Eigen.
option(TELLONAV_PROGRAMS "Build the programs, not only the solver" ${PROJECT_IS_TOP_LEVEL})
if(NOT TELLONAV_PROGRAMS)
  add_subdirectory(src/npnp)
  return()
endif()

option(TELLONAV_TESTS "Build the tests and benchmarks" ON)
option(TELLONAV_LAPTOP "Build what a Pi does not need: video codecs, imports and drawing" ON)
option(TELLONAV_PYTHON "Build the Python packages into build/python" OFF)
option(TELLONAV_WERROR "Treat warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_CXX_FLAGS_SANITIZE "-O1 -DNDEBUG")
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
# Most of the compiler's time goes on Eigen and Asio, so each folder is compiled as one unit.
option(CMAKE_UNITY_BUILD "Compile each folder as one unit: faster in all, but it takes more memory" ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bin")

# Without errno, a square root is one instruction.
add_compile_options(-Wall -Wextra -Wpedantic -Wshadow -Wno-missing-field-initializers -fno-math-errno)
add_compile_definitions(TELLONAV_VERSION="${PROJECT_VERSION}")
if(CMAKE_SIZEOF_VOID_P EQUAL 4)
  add_compile_definitions(_FILE_OFFSET_BITS=64) # Recordings pass 2 GB.
endif()
if(TELLONAV_WERROR)
  add_compile_options(-Werror)
endif()

# With memory to spare, GCC is faster on Eigen if it collects no garbage.
cmake_host_system_information(RESULT memory_mb QUERY TOTAL_PHYSICAL_MEMORY)
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND memory_mb GREATER 7000 AND NOT CMAKE_CXX_FLAGS MATCHES "ggc-")
  add_compile_options(--param=ggc-min-heapsize=1500000)
endif()

set(TELLONAV_SANITIZE "" CACHE STRING "Sanitizers, such as address,undefined; with -DCMAKE_BUILD_TYPE=Sanitize")
if(TELLONAV_SANITIZE)
  add_compile_options(-fsanitize=${TELLONAV_SANITIZE} -fno-sanitize-recover=all -fno-omit-frame-pointer)
  add_compile_definitions(TELLONAV_SANITIZED _GLIBCXX_ASSERTIONS)
  add_link_options(-fsanitize=${TELLONAV_SANITIZE})
endif()

find_program(CCACHE ccache)
if(CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER "${CCACHE}")
endif()

include(GNUInstallDirs)
include(third_party/dependencies.cmake)

# One static library for each folder of src/, by default of all its sources. Headers are included as "folder/name.h".
function(tellonav_library name)
  cmake_parse_arguments(PARSE_ARGV 1 ARG "" "" "SOURCES;PUBLIC;PRIVATE")
  if(NOT ARG_SOURCES)
    file(GLOB ARG_SOURCES CONFIGURE_DEPENDS *.cpp)
  endif()
  add_library(${name} STATIC ${ARG_SOURCES})
  target_include_directories(${name} PUBLIC "${PROJECT_SOURCE_DIR}/src")
  target_link_libraries(${name} PUBLIC ${ARG_PUBLIC} PRIVATE ${ARG_PRIVATE})
endfunction()

# A module in lib/tellonav, for a library that would take too long to load at every start.
function(tellonav_module name source)
  add_library(tellonav_${name} MODULE ${source})
  target_include_directories(tellonav_${name} PRIVATE "${PROJECT_SOURCE_DIR}/src")
  target_link_libraries(tellonav_${name} PRIVATE ${ARGN})
  set_target_properties(tellonav_${name} PROPERTIES PREFIX "" OUTPUT_NAME ${name}
                        LIBRARY_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/lib/tellonav")
  install(TARGETS tellonav_${name} DESTINATION lib/tellonav)
endfunction()

# For code that no frame or tick waits for. It is not -O0, because the linker keeps one copy of each template for the
# whole program, and an unoptimised std::string would slow down all of it.
function(tellonav_optimise_lightly target)
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1>)
endfunction()

foreach(folder npnp geometry camera landmarks localize tello world flight mission flight_log telemetry control config rounds
               results mapping daemon sim ground cli cli/ground python)
  add_subdirectory(src/${folder})
endforeach()
if(TELLONAV_LAPTOP)
  add_subdirectory(src/cli/laptop)
endif()
add_subdirectory(src/diagnostics)
add_subdirectory(systemd)

install(TARGETS tellonavd tellonav)
install(DIRECTORY config routes DESTINATION "${CMAKE_INSTALL_DATADIR}/tellonav")
install(DIRECTORY docs DESTINATION "${CMAKE_INSTALL_DOCDIR}")
install(FILES README.md LICENSE DESTINATION "${CMAKE_INSTALL_DOCDIR}")

# The build tree has the installed layout, so the programs find their examples in the same way in both.
file(MAKE_DIRECTORY "${PROJECT_BINARY_DIR}/share/tellonav")
foreach(folder config routes)
  file(CREATE_LINK "${PROJECT_SOURCE_DIR}/${folder}" "${PROJECT_BINARY_DIR}/share/tellonav/${folder}" SYMBOLIC)
endforeach()

if(TELLONAV_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
