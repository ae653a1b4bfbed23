# Both packages, importable from build/python. Only `tellonav` is installed: it is what a Pi needs.
install(DIRECTORY tellonav/tellonav DESTINATION lib/python3/dist-packages PATTERN __pycache__ EXCLUDE)
install(DIRECTORY examples DESTINATION "${CMAKE_INSTALL_DATADIR}/tellonav" PATTERN __pycache__ EXCLUDE)

set(packages "${PROJECT_BINARY_DIR}/python")
file(GLOB files CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" */*/*.py */*/*/*.py */*/*/*/*.py */*/*.pyi */*/py.typed)
foreach(file IN LISTS files)
  string(REGEX REPLACE "^[a-z]+/(.*)" "\\1" name "${file}")
  get_filename_component(folder "${packages}/${name}" DIRECTORY)
  file(MAKE_DIRECTORY "${folder}")
  file(CREATE_LINK "${CMAKE_CURRENT_SOURCE_DIR}/${file}" "${packages}/${name}" SYMBOLIC)
endforeach()

if(NOT TELLONAV_LAPTOP OR NOT TELLONAV_PYTHON)
  return()
endif()

set(Python_EXECUTABLE /usr/bin/python3 CACHE FILEPATH "The Python that npnp is built for")
find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 REQUIRED CONFIG)
Python_add_library(python_packages MODULE WITH_SOABI npnp/module.cpp ../geometry/lens.cpp)
target_link_libraries(python_packages PRIVATE npnp_paper pybind11::headers)
set_target_properties(python_packages PROPERTIES OUTPUT_NAME _npnp LIBRARY_OUTPUT_DIRECTORY "${packages}/npnp"
                      CXX_VISIBILITY_PRESET hidden)
