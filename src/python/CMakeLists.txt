# Both packages, importable from build/python. `tellonav` is always installed: it is what a Pi needs.
find_program(Python_EXECUTABLE python3 DOC "The Python that npnp is built for")
if(CMAKE_CROSSCOMPILING OR EXISTS /etc/debian_version OR NOT Python_EXECUTABLE)
  set(usual_folder lib/python3/dist-packages)
else()
  execute_process(COMMAND "${Python_EXECUTABLE}" -c "import sys; print('lib/python%d.%d/site-packages' % sys.version_info[:2])"
                  OUTPUT_VARIABLE usual_folder OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
endif()
set(TELLONAV_PYTHON_DIR "${usual_folder}" CACHE STRING "Where the Python packages are installed, under the prefix")
if(IS_ABSOLUTE "${TELLONAV_PYTHON_DIR}")
  message(FATAL_ERROR "TELLONAV_PYTHON_DIR must be relative to the prefix, such as ${usual_folder}.")
endif()
install(DIRECTORY tellonav/tellonav DESTINATION "${TELLONAV_PYTHON_DIR}" PATTERN __pycache__ EXCLUDE)
# `tellonav run` gives this folder to whichever Python is on the PATH. It holds no other package, as site-packages would.
file(CREATE_LINK "../../../${TELLONAV_PYTHON_DIR}/tellonav" "${CMAKE_CURRENT_BINARY_DIR}/installed_package" SYMBOLIC)
install(FILES "${CMAKE_CURRENT_BINARY_DIR}/installed_package" DESTINATION share/tellonav/python RENAME tellonav)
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

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 REQUIRED CONFIG)
Python_add_library(python_packages MODULE WITH_SOABI npnp/module.cpp ../geometry/lens.cpp)
target_link_libraries(python_packages PRIVATE npnp_paper pybind11::headers)
set_target_properties(python_packages PROPERTIES OUTPUT_NAME _npnp LIBRARY_OUTPUT_DIRECTORY "${packages}/npnp"
                      CXX_VISIBILITY_PRESET hidden)

# Only on request, with `--component npnp_python`, since it suits one version of Python.
install(DIRECTORY npnp/npnp DESTINATION "${TELLONAV_PYTHON_DIR}" COMPONENT npnp_python EXCLUDE_FROM_ALL
        PATTERN __pycache__ EXCLUDE)
install(TARGETS python_packages DESTINATION "${TELLONAV_PYTHON_DIR}/npnp" COMPONENT npnp_python EXCLUDE_FROM_ALL)
