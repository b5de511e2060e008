# The controller for gazebo_arm.sdf, over the topics of gazebo_arm_bridge.yaml.
period: 0.02
state:
  - /joint_states:waist.position
  - /joint_states:shoulder.position
  - /joint_states:elbow.position
  - /joint_states:waist.velocity
  - /joint_states:shoulder.velocity
  - /joint_states:elbow.velocity
command:
  - /waist/torque:data
  - /shoulder/torque:data
  - /elbow/torque:data
# Named, so that the controller is ready before Gazebo starts.
topic_types:
  /joint_states: sensor_msgs/msg/JointState
  /waist/torque: std_msgs/msg/Float64
  /shoulder/torque: std_msgs/msg/Float64
  /elbow/torque: std_msgs/msg/Float64
initial_kp: [40, 80, 25]
initial_kd: [5, 8, 2]
trim: [0, 12, 4]  # a guess at the gravity torques
# 10 mrad and 0.2 rad/s cost as much as 10 N·m, or 5 N·m at the elbow.
state_cost: [10000, 10000, 10000, 25, 25, 25]
input_cost: [0.01, 0.01, 0.04]
excitation: [3, 4, 1.5]
input_limit: [40, 60, 30]
state_limit: [0.7, 0.7, 0.7, 5, 5, 5]
safe_holding: true  # with no torque the arm would drop
