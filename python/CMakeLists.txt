# The package is pure Python, beside a link to the shared library. The copy in the build folder works as it is.
# The link has one name on all systems, whatever suffix the library has there.
file(GLOB files CONFIGURE_DEPENDS petscgmg/*.py petscgmg/py.typed)
set(package ${CMAKE_CURRENT_BINARY_DIR}/petscgmg)
add_custom_target(petscgmg_python ALL VERBATIM
  COMMAND ${CMAKE_COMMAND} -E make_directory ${package}
  COMMAND ${CMAKE_COMMAND} -E copy_if_different ${files} ${package}
  COMMAND ${CMAKE_COMMAND} -E create_symlink $<TARGET_FILE:petscgmg> ${package}/libpetscgmg.so)
add_dependencies(petscgmg_python petscgmg)
add_dependencies(petscgmg_all petscgmg_python)

if(PETSCGMG_PYTHON)
  configure_file(install.cmake.in install.cmake.in @ONLY)
  file(GENERATE OUTPUT install.cmake INPUT ${CMAKE_CURRENT_BINARY_DIR}/install.cmake.in)
  install(SCRIPT ${CMAKE_CURRENT_BINARY_DIR}/install.cmake)
else()
  message(STATUS "Python was not found: its package will not be installed")
endif()
