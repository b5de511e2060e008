cmake_minimum_required(VERSION 3.16)
project(arslo_ros2_control LANGUAGES C CXX)

option(ARSLO_TEST_RIG "Also build what the tests and the benchmarks load into the manager" OFF)

find_package(ament_cmake REQUIRED)
find_package(controller_interface REQUIRED)
find_package(hardware_interface REQUIRED)
find_package(pluginlib REQUIRED)
find_package(rclcpp REQUIRED)
find_package(rclcpp_lifecycle REQUIRED)
find_package(realtime_tools REQUIRED)
find_package(std_msgs REQUIRED)

add_subdirectory(law)

add_library(arslo_controller SHARED
  src/arslo_controller.cpp
  src/learner_link.cpp
  src/sampled_reference.cpp
  src/wiring.cpp
)
set_target_properties(arslo_controller PROPERTIES UNITY_BUILD ON)
target_link_libraries(arslo_controller PRIVATE
  arslo_law
  controller_interface::controller_interface
  hardware_interface::hardware_interface
  pluginlib::pluginlib
  rclcpp::rclcpp
  rclcpp_lifecycle::rclcpp_lifecycle
  realtime_tools::realtime_tools
  ${std_msgs_TARGETS}
)
pluginlib_export_plugin_description_file(controller_interface plugins.xml)
install(TARGETS arslo_controller LIBRARY DESTINATION lib)

if(ARSLO_TEST_RIG)
  find_package(joint_trajectory_controller REQUIRED)
  add_library(arslo_piped_arm SHARED test/piped_arm.cpp)
  target_link_libraries(arslo_piped_arm PRIVATE
    arslo_law
    hardware_interface::hardware_interface
    pluginlib::pluginlib
  )
  add_library(arslo_timed_controllers SHARED test/timed_controllers.cpp)
  target_link_libraries(arslo_timed_controllers PRIVATE
    arslo_controller
    arslo_law
    joint_trajectory_controller::joint_trajectory_controller
    pluginlib::pluginlib
    ${CMAKE_DL_LIBS}
  )
  add_library(arslo_allocations SHARED test/allocations.cpp)
  target_include_directories(arslo_allocations PRIVATE .)
  pluginlib_export_plugin_description_file(hardware_interface test/rig_hardware.xml)
  pluginlib_export_plugin_description_file(controller_interface test/rig_controllers.xml)
  install(TARGETS arslo_piped_arm arslo_timed_controllers arslo_allocations LIBRARY DESTINATION lib)
endif()

ament_package()
