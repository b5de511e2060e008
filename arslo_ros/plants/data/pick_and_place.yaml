# A six-joint arm on position drives, which moves between random poses with a payload on every other
# move. Today's controller sends it the reference itself, as joint_trajectory_controller does.
# All figures are invented. The controller's are those that `arslo init` drafts.
model: pick_and_place.urdf
interface: position
period: 0.01
start: [0.0, 0.3, 0.3, 0.0, 0.9, 0.0, 0, 0, 0, 0, 0, 0]
move: true
job_min: [-1.2, -0.3, -0.3, -1.0, 0.2, -1.2]
job_max: [1.2, 0.9, 0.9, 1.0, 1.6, 1.2]
speed: 1.2
payload: 2.0
steps: 12000

# What the URDF does not say.
mass_error: 0.1
delay: 2
lag: 0.02
servo_stiffness: [9000, 9000, 5000, 800, 800, 500]  # N·m/rad
servo_damping: [240, 260, 130, 20, 20, 12]
armature: [1.3, 1.3, 0.9, 0.2, 0.2, 0.12]
friction: [5.0, 5.0, 3.5, 1.0, 1.0, 0.6]
viscous_friction: [6.0, 6.0, 4.0, 1.2, 1.2, 0.8]
gust: [0.75, 0.75, 0.5, 0.15, 0.15, 0.1]  # N·m, of cables and gears
disturbance: 0
encoder: 2.4e-5

controller:
  urdf: pick_and_place.urdf
  input_limit: 3.1
  input_rate_limit: 3.0
  state_limit: [0.5, 0.5, 0.5, 0.5, 0.5, 0.5, 3.0, 3.0, 3.0, 3.0, 3.0, 3.0]
