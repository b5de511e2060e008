# A robot on two wheels, with roughly Upkie's size and torque. Its IMU is half a degree off level.
model: balancer.xml
period: 0.01
steps: 12000
delay: 1
lag: 0.005
encoder: [2.0e-5, 0]
sensor_noise: [0, 0.001, 0, 0.01]
sensor_bias: [0, 0.009, 0, 0]
disturbance: 0
gust: [0.5, 0.05]  # N, N·m
gust_time: 0.3
swing: [0.3, 0]
cycle: 8
controller:
  initial_gain: [[0.52129, 5.5988, 0.69747, 0.75237]]  # the LQR gain for 300 R
  state_cost: [400, 400, 11.111, 4]
  input_cost: 4.0
  excitation: 0.2
  input_limit: 3.4
  state_limit: [2.0, 0.5, 2.0, 4.0]
