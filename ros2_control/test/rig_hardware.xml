<library path="arslo_piped_arm">
  <class name="arslo_ros2_control/PipedArm" type="arslo::PipedArm"
         base_class_type="hardware_interface::SystemInterface">
    <description>For tests: an arm that another process simulates.</description>
  </class>
</library>
