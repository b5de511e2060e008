# The controller for gazebo_cartpole.sdf, over the topics of gazebo_bridge.yaml.
period: 0.02
state:
  - /joint_states:cart.position
  - /joint_states:pole.position
  - /joint_states:cart.velocity
  - /joint_states:pole.velocity
command:
  - /cart/force:data
# Named, so that the controller is ready before Gazebo starts.
topic_types:
  /joint_states: sensor_msgs/msg/JointState
  /cart/force: std_msgs/msg/Float64
initial_gain: [[0.3, 26.0, 0.9, 6.0]]  # u = K x. It keeps the pole up, but the cart wanders.
state_cost: [10, 10, 1, 1]
input_cost: 0.1
excitation: 1.0
input_limit: 20.0
state_limit: [2.0, 0.4, 5.0, 5.0]
state_min: [-2.3, -0.5, null, null]  # short of the ends of the rail
state_max: [2.3, 0.5, null, null]
