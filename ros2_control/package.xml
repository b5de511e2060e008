<?xml version="1.0"?>
<package format="3">
  <name>arslo_ros2_control</name>
  <version>0.1.0</version>
  <description>Runs a law of arslo_ros in ros2_control's real-time loop</description>
  <maintainer email="maintainers@arslo-ros.invalid">arslo_ros maintainers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>

  <build_depend>eigen</build_depend>
  <build_depend>nlohmann-json-dev</build_depend>
  <depend>controller_interface</depend>
  <depend>hardware_interface</depend>
  <depend>pluginlib</depend>
  <depend>rclcpp</depend>
  <depend>rclcpp_lifecycle</depend>
  <depend>realtime_tools</depend>
  <depend>std_msgs</depend>
  <depend>zlib</depend>

  <exec_depend>controller_manager</exec_depend>
  <exec_depend>joint_trajectory_controller</exec_depend>

  <test_depend>forward_command_controller</test_depend>
  <test_depend>joint_state_broadcaster</test_depend>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
