# One joint with dry friction, an encoder and a late drive, whose K0 is stable from 50 Hz up.
model: joint.xml
period: 0.01
steps: 8000
delay: 1
friction: 0.3  # N·m
encoder: 1.0e-4
velocity_smoothing: 0
disturbance: 0
gust: 0.2  # N·m
gust_time: 0.3
move: true
swing: 0.5
cycle: 3
controller:
  initial_kp: 30
  initial_kd: 4
  state_cost: [10000, 10]
  input_cost: 0.05
  excitation: 1.5
  input_limit: 30.0
  state_limit: [0.4, 4.0]
