period: 0.02                       # seconds between commands
state:                             # topic:field, one a component
  - /joint_states:cart.position
  - /joint_states:pole.position
  - /joint_states:cart.velocity
  - /joint_states:pole.velocity
command:
  - /effort_controller/commands:data[0]
initial_gain: [[0.29, 24.1, 0.89, 5.2]]   # K0, for u = K x: it must stabilise the plant
state_cost: [10, 10, 1, 1]         # Q: a scalar, a diagonal or a matrix
input_cost: 0.1                    # R: the same
excitation: 1.0                    # warm-up noise, as a standard deviation in input units
input_limit: 20.0
state_limit: [2.0, 0.4, 5.0, 5.0]
