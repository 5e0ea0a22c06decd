# Compiles the library's sources in groups; see scripts/unity_groups.py. An edit may change the groups.
set(script ${PROJECT_SOURCE_DIR}/scripts/unity_groups.py)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${script} ${sources})
execute_process(COMMAND ${PETSCGMG_PYTHON} ${script} ${PROJECT_SOURCE_DIR}/src
                OUTPUT_FILE ${PROJECT_BINARY_DIR}/unity_groups COMMAND_ERROR_IS_FATAL ANY)
file(STRINGS ${PROJECT_BINARY_DIR}/unity_groups groups ENCODING UTF-8)
set(number 0)
foreach(group IN LISTS groups)
  math(EXPR number "${number} + 1")
  list(POP_FRONT group kind)
  set_source_files_properties(${group} PROPERTIES UNITY_GROUP ${kind}${number})
  if(kind STREQUAL glue AND CMAKE_CXX_FLAGS_RELEASE MATCHES "-O[23]")  # which takes half as long again, for nothing
    set_source_files_properties(${PROJECT_BINARY_DIR}/CMakeFiles/gmg_objects.dir/Unity/unity_${kind}${number}_cxx.cxx
                                PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O1>)
  endif()
endforeach()
set_target_properties(gmg_objects PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
