<library path="arslo_controller">
  <class name="arslo_ros2_control/ArsloController"
         type="arslo::ArsloController"
         base_class_type="controller_interface::ChainableControllerInterface">
    <description>
      Follows position, velocity and acceleration references with a law of arslo_ros.
    </description>
  </class>
</library>
