# An arm with elastic joints and encoders on the motors alone. The figures are invented.
# Nothing compensates gravity: K0 is a soft PD gain with a low guess at it.
model: flexible_arm.xml
hidden: [shoulder_spring, elbow_spring]
start: [0.4, -1.0, 0, 0]
period: 0.004
steps: 16000
delay: 1
lag: 0.004
friction: [2.0, 0.8]  # N·m
encoder: 2.0e-5
disturbance: 0
gust: [1.5, 0.6]
gust_time: 0.4
swing: [0.35, 0.45]
cycle: 4
controller:
  initial_kp: [80, 30]
  initial_kd: [10, 3]
  trim: [17.0, 4.0]
  state_cost: [40000, 40000, 44, 44]
  input_cost: [0.0044, 0.028]
  excitation: [6.0, 2.5]
  input_limit: [80.0, 35.0]
  state_limit: [0.6, 0.6, 3.0, 3.0]
