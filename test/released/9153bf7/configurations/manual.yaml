period: 0.02
state:
  - /joint_states:cart.position
  - /joint_states:pole.position
  - /joint_states:cart.velocity
  - /joint_states:pole.velocity
command: ["/effort_controller/commands:data[0]"]
initial_gain: [[0.29, 24.1, 0.89, 5.2]]
state_cost: [10, 10, 1, 1]
input_cost: 0.1
excitation: 1.0
input_limit: 20.0
state_limit: [2.0, 0.4, 5.0, 5.0]
