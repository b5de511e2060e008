# A two-joint arm that holds a pose against gravity.
# K0 is a soft PD gain with a guess at the gravity torques, so under it the arm sags and sways.
model: arm.xml
start: [0.5, -0.9, 0.0, 0.0]
disturbance: [0.5, 0.2]  # N·m
controller:
  initial_kp: [20.0, 8.0]
  initial_kd: [1.8, 0.6]
  trim: [8.0, 1.5]
  state_cost: [100, 100, 1, 1]
  input_cost: [0.01, 0.04]
  excitation: [1.0, 0.5]
  state_limit: [0.9, 0.9, 6.0, 6.0]
