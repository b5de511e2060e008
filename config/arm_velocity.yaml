# A two-joint arm under ros2_control, whose drives take velocities.
#
# It needs joint_state_broadcaster, and a ForwardCommandController named velocity_controller with
# `joints: [shoulder, elbow]` and `interface_name: velocity`. Every number below is an example:
# put in those of your own arm, or let `arslo init` draft the file from your URDF.

period: 0.01                       # a whole number of controller_manager cycles
interface: velocity
# urdf: robot.urdf                 # with it, the load and a payload are learned too

state:
  - /joint_states:shoulder.position
  - /joint_states:elbow.position
  - /joint_states:shoulder.velocity
  - /joint_states:elbow.velocity
command:                           # every joint of velocity_controller, in its own order
  - /velocity_controller/commands:data[0]
  - /velocity_controller/commands:data[1]

initial_kp: 4.0                    # today's gain in 1/s, for u = v_ref + kp (q_ref − q)
setpoint: [0.4, 0.8, 0.0, 0.0]     # the arm goes here, and waits for a trajectory

state_cost: [1000000, 1000000, 100, 100]  # 1/e², for errors of 1 mrad and 0.1 rad/s
input_cost: 2500                   # and for a correction of 0.02 rad/s
excitation: 0.02                   # rad/s

input_limit: 3.0                   # the driver's limits, in rad/s
input_rate_limit: 10.0             # and rad/s²
state_limit: [0.5, 0.5, 3.0, 3.0]  # from the reference, in rad and rad/s
state_min: [-1.5, -2.0, null, null]  # inside the joints' travel, with room to stop
state_max: [2.0, 2.5, null, null]

# When control ends, the velocity goes to 0 within those limits.
# handover: arm_controller         # the controller that has the joints today
# enable: /drives/enabled:data     # false during an emergency stop
