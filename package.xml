<?xml version="1.0"?>
<package format="3">
  <name>arslo_ros</name>
  <version>0.1.0</version>
  <description>A ROS 2 controller that learns the optimal LQR of a machine while it runs</description>
  <maintainer email="maintainers@arslo-ros.invalid">arslo_ros maintainers</maintainer>
  <license>Apache-2.0</license>
  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
