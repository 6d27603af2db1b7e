cmake_minimum_required(VERSION 3.16)
project(duration C)
enable_testing()

# With lclean installed, find_package(Lclean) does the same. So does a copy from `lclean generate cmake`.
list(APPEND CMAKE_MODULE_PATH "${PROJECT_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}/../../lclean-cli/assets")
include(Lclean OPTIONAL)

add_library(duration SHARED src/duration.c)
target_include_directories(duration PUBLIC include)

add_executable(duration_test tests/duration_test.c)
target_link_libraries(duration_test duration)

foreach(case "90s;90" "2m30s;150" "1h1s;3601" "5x;-1" "s;-1" "99999999h;-1")
  list(GET case 0 text)
  add_test(NAME "parse-${text}" COMMAND duration_test ${case})
  set_tests_properties("parse-${text}" PROPERTIES ENVIRONMENT "LCLEAN_TEST=parse-${text}")
endforeach()
