# made_up, as `arslo init` drafted it from cartpole.urdf.
# A number marked GUESS is neither in the URDF, nor measured, nor given by you. Read each before the
# robot moves. Units are rad, m, s, N·m and N. docs/settings.md has every key.
#
# Note: hinge is taken to have no motor: the URDF gives it no effort.
#
# Note: The link rail is taken to stand still, with its z axis up.

period: 0.02  # seconds between commands: GUESS

# The driven joints come first, in the order of the commands.
state:
  - /joint_states:slider.position
  - /joint_states:hinge.position
  - /joint_states:slider.velocity
  - /joint_states:hinge.velocity
command:
  - /effort_controller/commands:data[0]  # slider

# The pose to hold. Start the robot near it: trim and K0 are for this pose.
setpoint:
  - 0.0  # slider.position: GUESS
  - 0.0  # hinge.position: GUESS
  - 0.0  # slider.velocity: at rest
  - 0.0  # hinge.velocity: at rest

# The effort that holds the pose against gravity. What it misses is learned.
trim:
  - 0.0  # slider: GUESS, from the URDF's masses

# K0, for u = K x: a row for each command, and a column for each state.
initial_gain:
  - [0.5415, 27.68, 1.327, 6.064]  # slider: GUESS

# Each weight is 1/e², where e is the error or the effort that you would just accept.
state_cost:
  - 10000.0  # slider.position: GUESS, e = 0.01
  - 10000.0  # hinge.position: GUESS, e = 0.01
  - 25.0     # slider.velocity: GUESS, e = 0.2
  - 25.0     # hinge.velocity: GUESS, e = 0.2
input_cost:
  - 0.111  # slider: GUESS, e = 3

# The noise of warm-up, which starts at an eighth of this. Raise it for a joint that friction keeps
# still: the log then says `no measurable effect`.
excitation:
  - 1.2  # slider: GUESS

# No more than each drive really gives.
input_limit:
  - 30.0  # slider: from the URDF

# Past this distance from the reference, the controller stops.
state_limit:
  - 0.5  # slider.position: GUESS
  - 0.5  # hinge.position: GUESS
  - 4.0  # slider.velocity: from the URDF
  - 3.0  # hinge.velocity: GUESS

# Where the robot may ever be. The URDF knows of no table or wall: narrow these.
state_min:
  - -0.96  # slider.position: inside the URDF's -1
  - null   # hinge.position: it turns without end
  - -4.0   # slider.velocity: from the URDF
  - -3.0   # hinge.velocity: GUESS
state_max:
  - 0.96  # slider.position: inside the URDF's 1
  - null  # hinge.position: it turns without end
  - 4.0   # slider.velocity: from the URDF
  - 3.0   # hinge.velocity: GUESS
angles:  # these wrap at ±π
  - /joint_states:hinge.position

safe_command: 0.0  # no effort, whenever control ends
# handover: arm_controller      # the controller that holds the joints before and after
# enable: /drives/enabled:data  # false during an emergency stop
# auto_resume: false            # after a break in control, wait for a person
# checkpoint: learned.json      # so that a restart needs no new warm-up
