# A heavy cart-pole on a sticky rail. The masses and lengths are of Gymnasium's InvertedPendulum.
model: cartpole_friction.xml
period: 0.02
delay: 1
lag: 0.01
friction: [3.0, 0.01]  # N, N·m
encoder: [5.0e-5, 0.001534]
disturbance: 0
gust: [2.0, 0.1]
gust_time: 0.3
swing: [0.2, 0]
cycle: 8
controller:
  initial_gain: [[30.962, 456.03, 44.922, 73.128]]  # the LQR gain for 300 R
  state_cost: [400, 400, 4, 4]
  input_cost: 0.0011111
  excitation: 15.0
  input_limit: 300.0
  state_limit: [1.0, 0.4, 3.0, 3.0]
