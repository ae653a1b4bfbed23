# The solver is also a library of its own, npnp::npnp. docs/library.md shows its use.
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

add_library(npnp STATIC ambiguity.cpp barrier.cpp certificate.cpp chance.cpp descent.cpp gram_search.cpp line_search.cpp
            npnp.cpp p3p.cpp problem.cpp relaxation.cpp robust.cpp spectrum.cpp sums.cpp)
add_library(npnp::npnp ALIAS npnp)
target_compile_features(npnp PUBLIC cxx_std_20)
target_link_libraries(npnp PUBLIC Eigen3::Eigen)
target_include_directories(npnp PUBLIC "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/src>"
                           "$<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>")
set_target_properties(npnp PROPERTIES UNITY_BUILD_BATCH_SIZE 0 POSITION_INDEPENDENT_CODE ON)
if(NOT DEFINED CMAKE_UNITY_BUILD)
  set_target_properties(npnp PROPERTIES UNITY_BUILD ON)
endif()
# Unoptimised Eigen is a hundred times slower, so a project that names no build type gets a fast solver all the same.
if(CMAKE_CXX_COMPILER_ID MATCHES "GNU|Clang")
  target_compile_options(npnp PRIVATE -fno-math-errno -fno-semantic-interposition
                         "$<$<OR:$<CONFIG:Release>,$<CONFIG:>>:-O3;-DNDEBUG>")
endif()

set(package "${CMAKE_INSTALL_LIBDIR}/cmake/npnp")
write_basic_package_version_file(npnpConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(TARGETS npnp EXPORT npnp COMPONENT npnp)
install(EXPORT npnp NAMESPACE npnp:: FILE npnpTargets.cmake DESTINATION "${package}" COMPONENT npnp)
install(FILES npnpConfig.cmake "${CMAKE_CURRENT_BINARY_DIR}/npnpConfigVersion.cmake" DESTINATION "${package}"
        COMPONENT npnp)
install(FILES ambiguity.h npnp.h DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}/npnp" COMPONENT npnp)

if(TELLONAV_PROGRAMS)
  tellonav_library(npnp_paper SOURCES moment_problem.cpp paper.cpp spectrum_any_size.cpp PUBLIC npnp)
  set_target_properties(npnp_paper PROPERTIES POSITION_INDEPENDENT_CODE ON)
endif()
