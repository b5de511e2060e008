# The arm of gazebo.launch.py, which follows a sine on each joint. The figures are invented.
# Nothing compensates gravity: K0 is a soft PD gain.
model: gazebo_arm.sdf
steps: 6000
disturbance: 0
gust: [0.5, 0.5, 0.2]
move: true
swing: [0.5, 0.3, 0.35]
cycle: 5
controller:
  initial_kp: [40, 80, 25]
  initial_kd: [5, 8, 2]
  trim: [0, 12, 4]  # a guess at the gravity torques
  # 10 mrad and 0.2 rad/s cost as much as 10 N·m, or 5 N·m at the elbow.
  state_cost: [10000, 10000, 10000, 25, 25, 25]
  input_cost: [0.01, 0.01, 0.04]
  excitation: [3, 4, 1.5]
  input_limit: [40, 60, 30]
  state_limit: [0.7, 0.7, 0.7, 5, 5, 5]
