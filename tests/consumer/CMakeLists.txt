# An application that uses petsc-gmg: the installed copy, or with -DPETSCGMG_URL=... the one in that git repository.
cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES C)

if(PETSCGMG_URL)
  include(FetchContent)
  FetchContent_Declare(petscgmg GIT_REPOSITORY ${PETSCGMG_URL} GIT_TAG ${PETSCGMG_TAG})
  FetchContent_MakeAvailable(petscgmg)
else()
  find_package(petscgmg 0.1 REQUIRED)
endif()

add_executable(solve solve.c)
target_link_libraries(solve PRIVATE petscgmg::petscgmg)
