<library path="arslo_timed_controllers">
  <class name="arslo_ros2_control/TimedArsloController" type="arslo::TimedArsloController"
         base_class_type="controller_interface::ChainableControllerInterface">
    <description>For tests: the plugin, with each update timed.</description>
  </class>
  <class name="arslo_ros2_control/TimedTrajectoryController" type="arslo::TimedTrajectoryController"
         base_class_type="controller_interface::ControllerInterface">
    <description>For tests: the stock trajectory controller, with each update timed.</description>
  </class>
</library>
