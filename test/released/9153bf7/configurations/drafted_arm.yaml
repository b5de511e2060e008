# made_up, as `arslo init` drafted it from arm.urdf.
# A number marked GUESS is neither in the URDF, nor measured, nor given by you. Read each before the
# robot moves. Units are rad, m, s, N·m and N. docs/settings.md has every key.
#
# Note: Left out as a gripper, which works by contact: finger_left.
#
# Note: The link world is taken to stand still, with its z axis up.
#
# WARNING: trim holds the robot's weight. If its drives do that themselves, as Franka's do, it would
# rise: add --gravity-compensated.

period: 0.01  # seconds between commands: GUESS

# The driven joints come first, in the order of the commands.
state:
  - /joint_states:shoulder.position
  - /joint_states:elbow.position
  - /joint_states:shoulder.velocity
  - /joint_states:elbow.velocity
command:
  - /effort_controller/commands:data[0]  # shoulder
  - /effort_controller/commands:data[1]  # elbow

# The pose to hold. Start the robot near it: trim and K0 are for this pose.
setpoint:
  - 0.0  # shoulder.position: GUESS
  - 0.0  # elbow.position: GUESS
  - 0.0  # shoulder.velocity: at rest
  - 0.0  # elbow.velocity: at rest

# The effort that holds the pose against gravity. What it misses is learned.
trim:
  - 12.07  # shoulder: GUESS, from the URDF's masses
  - 2.649  # elbow: GUESS, from the URDF's masses

# K0, as u = −kp·q − kd·q̇. These are soft enough for the URDF's bare links. A geared joint takes
# far more: if gains hold the robot today, give them to `arslo init` as --kp and --kd.
initial_kp:
  - 12.0  # shoulder: GUESS
  - 4.0   # elbow: GUESS
initial_kd:
  - 2.6   # shoulder: GUESS
  - 0.29  # elbow: GUESS

# Each weight is 1/e², where e is the error or the effort that you would just accept.
state_cost:
  - 10000.0  # shoulder.position: GUESS, e = 0.01
  - 10000.0  # elbow.position: GUESS, e = 0.01
  - 25.0     # shoulder.velocity: GUESS, e = 0.2
  - 16.0     # elbow.velocity: GUESS, e = 0.25
input_cost:
  - 0.0625  # shoulder: GUESS, e = 4
  - 0.346   # elbow: GUESS, e = 1.7

# The noise of warm-up, which starts at an eighth of this. Raise it for a joint that friction keeps
# still: the log then says `no measurable effect`.
excitation:
  - 2.0   # shoulder: GUESS
  - 0.78  # elbow: GUESS

# No more than each drive really gives.
input_limit:
  - 40.0  # shoulder: from the URDF
  - 20.0  # elbow: from the URDF

# Past this distance from the reference, the controller stops.
state_limit:
  - 0.5  # shoulder.position: GUESS
  - 0.5  # elbow.position: GUESS
  - 3.0  # shoulder.velocity: from the URDF
  - 4.0  # elbow.velocity: from the URDF

# Where the robot may ever be. The URDF knows of no table or wall: narrow these.
state_min:
  - -1.95  # shoulder.position: inside the URDF's -2
  - -2.45  # elbow.position: inside the URDF's -2.5
  - -3.0   # shoulder.velocity: from the URDF
  - -4.0   # elbow.velocity: from the URDF
state_max:
  - 1.95  # shoulder.position: inside the URDF's 2
  - 1.45  # elbow.position: inside the URDF's 1.5
  - 3.0   # shoulder.velocity: from the URDF
  - 4.0   # elbow.velocity: from the URDF

# When control ends, the command is the effort that holds the pose. It has no feedback, so the robot
# drifts: give the joints back with `handover`.
safe_holding: true
# handover: arm_controller      # the controller that holds the joints before and after
# enable: /drives/enabled:data  # false during an emergency stop
# auto_resume: false            # after a break in control, wait for a person
# checkpoint: learned.json      # so that a restart needs no new warm-up
