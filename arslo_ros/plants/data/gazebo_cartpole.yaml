# The cart-pole of gazebo.launch.py. Its gusts are the world's own wind.
model: gazebo_cartpole.sdf
steps: 6000
controller:
  initial_gain: [[0.3, 26.0, 0.9, 6.0]]
  state_cost: [10, 10, 1, 1]
  input_cost: 0.1
  excitation: 1.0
  state_limit: [2.0, 0.4, 5.0, 5.0]
  state_min: [-2.3, -0.5, null, null]
  state_max: [2.3, 0.5, null, null]
