tellonav_library(npnp
  SOURCES barrier.cpp certificate.cpp descent.cpp line_search.cpp npnp.cpp problem.cpp relaxation.cpp
  PUBLIC Eigen3::Eigen)
target_compile_options(npnp PRIVATE $<$<CONFIG:Release>:-O3>)
