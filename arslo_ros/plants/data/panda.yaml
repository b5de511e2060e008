# A Franka arm under torque control, which follows a sine on each of its seven joints.
# Friction is that of the FR3 in MuJoCo Menagerie. K0 is the joint impedance example of franka_ros2.
model: panda.xml
start: [0, -0.785, 0, -2.356, 0, 1.571, 0.785, 0, 0, 0, 0, 0, 0, 0]
period: 0.005
steps: 16000
delay: 1
lag: 0.003
friction: [1.137, 1.137, 1.137, 1.137, 0.763, 0.44, 0.248]  # N·m
encoder: 4.7937e-5  # 17 bits
disturbance: 0
gust: [1, 1, 1, 1, 0.5, 0.3, 0.15]
gust_time: 0.3
move: true
swing: 0.25
cycle: 5
controller:
  initial_kp: [24, 24, 24, 24, 10, 6, 2]
  initial_kd: [2, 2, 2, 1, 1, 1, 0.5]
  # 10 mrad and 0.2 rad/s cost as much as 10 N·m, or 3 N·m at the wrist.
  state_cost: [10000, 10000, 10000, 10000, 10000, 10000, 10000, 25, 25, 25, 25, 25, 25, 25]
  input_cost: [0.01, 0.01, 0.01, 0.01, 0.11111, 0.11111, 0.11111]
  excitation: [4, 4, 4, 4, 1.5, 1, 0.6]
  input_limit: [87, 87, 87, 87, 12, 12, 12]
  state_limit: [0.7, 0.7, 0.7, 0.7, 0.7, 0.7, 0.7, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5, 2.5]
