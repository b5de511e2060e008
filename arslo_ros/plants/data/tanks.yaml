# Three tanks in a row, with a pump into each outer one. The figures are invented.
# The states are the levels in cm and, hidden, the pumps' flows in ml/s. Inputs are in %.
# Each tank has 150 cm². For each cm of head, a link passes 3 ml/s and the two drains 0.8 and 1.6.
continuous: true
A:
  - [-0.025333, 0.02, 0, 0.0066667, 0]
  - [0.02, -0.04, 0.02, 0, 0]
  - [0, 0.02, -0.030667, 0, 0.0066667]
  - [0, 0, 0, -0.25, 0]
  - [0, 0, 0, 0, -0.25]
B: [[0, 0], [0, 0], [0, 0], [0.25, 0], [0, 0.25]]
hidden_states: 2
start: [30, 27, 24]
period: 1
steps: 8000
delay: 2
encoder: 0.06  # 10 bits
sensor_noise: 0.05  # ripples
sensor_bias: [0.05, -0.3, -0.05]
disturbance: 0
gust: [0.02, 0.01, 0.02, 0, 0]  # water that is drawn off, in cm/s
gust_time: 60
swing: [4, 0, 3]
cycle: 600
controller:
  initial_gain: [[-1, 0, 0], [0, 0, -1]]
  setpoint: [30, 27, 24]
  trim: [28, 33]
  state_cost: [16, 0, 16]  # the middle level is free
  input_cost: 0.0025
  excitation: 10.0
  input_min: 0.0
  input_max: 100.0
  state_limit: 12.0
