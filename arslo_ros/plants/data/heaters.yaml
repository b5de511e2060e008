# The Temperature Control Lab, with the constants of the model in the tclab package.
# The states are two sensors and, hidden, their heaters, in kelvin above the room. Inputs are in %.
continuous: true
A:
  - [-0.0071429, 0, 0.0071429, 0]
  - [0, -0.0071429, 0, 0.0071429]
  - [0, 0, -0.06, 0.01]
  - [0, 0, 0.01, -0.06]
B: [[0, 0], [0, 0], [0.034965, 0], [0, 0.017483]]
hidden_states: 2
start: [20, 16]
period: 4
steps: 4000
encoder: 0.3223  # one count of the converter
sensor_noise: 0.043
disturbance: 0
gust: [0, 0, 0.1, 0.1]  # draughts, in K/s
gust_time: 300
swing: [4, 3]
cycle: 1500
controller:
  initial_gain: [[-0.5, 0], [0, -0.5]]
  setpoint: [20, 16]
  trim: [20, 30]
  state_cost: 11.111  # 0.3 K costs as much as 20%
  input_cost: 0.0025
  excitation: 15.0
  input_min: 0.0
  input_max: 100.0
  state_limit: 15.0
