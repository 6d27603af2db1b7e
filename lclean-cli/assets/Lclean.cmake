# lclean for CMake projects. Load it with find_package(Lclean) or include(), before the first target. It adds:
#   the target `lclean`        proves and prints the verdicts
#   the target `lclean-cover`  builds an instrumented copy, runs its tests and prints their coverage
#   the test `lclean-gate`     fails on dead branches, if testing is enabled
# Settings come from lclean.toml. LCLEAN_COVER_OPTIONS holds more options for configuring the instrumented copy.
include_guard(GLOBAL)

find_program(LCLEAN_EXECUTABLE lclean HINTS "${CMAKE_CURRENT_LIST_DIR}/../../../bin")
if(NOT LCLEAN_EXECUTABLE)
  message(STATUS "lclean was not found, so its targets are left out")
  return()
endif()
if(LCLEAN_INSTRUMENT)
  set(CMAKE_C_COMPILER_LAUNCHER "${LCLEAN_EXECUTABLE}" cc)
  return()
endif()

set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(_lclean_cover "${CMAKE_BINARY_DIR}/lclean-instrumented")

add_custom_target(lclean
  COMMAND "${LCLEAN_EXECUTABLE}" check -p "${CMAKE_BINARY_DIR}"
  WORKING_DIRECTORY "${CMAKE_SOURCE_DIR}"
  USES_TERMINAL VERBATIM)

# A clean build, because the compiler's inputs do not show a change of lclean.toml.
add_custom_target(lclean-cover
  COMMAND "${CMAKE_COMMAND}" -S "${CMAKE_SOURCE_DIR}" -B "${_lclean_cover}" -G "${CMAKE_GENERATOR}"
          -DLCLEAN_INSTRUMENT=ON "-DLCLEAN_EXECUTABLE=${LCLEAN_EXECUTABLE}" "-DLclean_DIR=${CMAKE_CURRENT_LIST_DIR}"
          "-DCMAKE_MODULE_PATH=${CMAKE_MODULE_PATH}" "-DCMAKE_BUILD_TYPE=${CMAKE_BUILD_TYPE}"
          "-DCMAKE_C_COMPILER=${CMAKE_C_COMPILER}" "-DCMAKE_C_FLAGS=${CMAKE_C_FLAGS}" --no-warn-unused-cli
          ${LCLEAN_COVER_OPTIONS}
  COMMAND "${CMAKE_COMMAND}" --build "${_lclean_cover}" --config "$<IF:$<CONFIG:>,Debug,$<CONFIG>>" --clean-first
  COMMAND "${LCLEAN_EXECUTABLE}" cover -- "${CMAKE_COMMAND}" -E chdir "${_lclean_cover}" "${CMAKE_CTEST_COMMAND}"
          --build-config "$<IF:$<CONFIG:>,Debug,$<CONFIG>>" --output-on-failure
  WORKING_DIRECTORY "${CMAKE_SOURCE_DIR}"
  USES_TERMINAL VERBATIM)

add_test(NAME lclean-gate
  COMMAND "${LCLEAN_EXECUTABLE}" check -p "${CMAKE_BINARY_DIR}" --deny infeasible
  WORKING_DIRECTORY "${CMAKE_SOURCE_DIR}")
