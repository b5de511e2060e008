# A teaching laboratory's rotary pendulum, on a geared motor. The figures are invented.
model: rotary_pendulum.xml
period: 0.008
steps: 12000
delay: 1
lag: 0.004
friction: [0.008, 0.0002]  # N·m
encoder: [0.000383, 0.001534]
disturbance: 0
gust: [0.004, 0.0005]
gust_time: 0.3
swing: [0.4, 0]
cycle: 6
controller:
  initial_gain: [[0.10595, 1.8019, 0.078275, 0.23882]]  # the LQR gain for 300 R
  state_cost: [100, 400, 1, 1]
  input_cost: 25.0
  excitation: 0.04
  input_limit: 1.0
  state_limit: [1.5, 0.4, 8.0, 8.0]
