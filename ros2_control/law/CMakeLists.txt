# The law's step, with no ROS in it. This folder also builds by itself.
cmake_minimum_required(VERSION 3.16)
project(arslo_law LANGUAGES CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Unoptimised, a step takes far too long" FORCE)
endif()

find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(nlohmann_json 3.10 REQUIRED)
find_package(ZLIB REQUIRED)

add_library(arslo_law STATIC
  arm_term.cpp
  content.cpp
  dynamics.cpp
  file.cpp
  mass_scale.cpp
  motion_filter.cpp
  payload_filter.cpp
  runner.cpp
  smoothing.cpp
  step.cpp
)
# As one unit it compiles Eigen only once.
set_target_properties(arslo_law PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
set_target_properties(arslo_law PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_compile_features(arslo_law PUBLIC cxx_std_17)
target_compile_options(arslo_law PUBLIC -Wall -Wextra -Wpedantic -Wshadow -Werror)
# GCC takes the unused room of Eigen's bounded vectors for values that were never set.
target_compile_options(arslo_law PUBLIC $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
target_include_directories(arslo_law PUBLIC ${CMAKE_CURRENT_SOURCE_DIR}/..)
target_link_libraries(arslo_law PUBLIC Eigen3::Eigen nlohmann_json::nlohmann_json PRIVATE ZLIB::ZLIB)

if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  add_executable(run_vectors ../test/run_vectors.cpp ../test/allocations.cpp)
  target_link_libraries(run_vectors PRIVATE arslo_law)
endif()
