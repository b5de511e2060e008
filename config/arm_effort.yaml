# A two-joint arm under ros2_control, holding a pose against gravity.
#
# It needs joint_state_broadcaster, and a ForwardCommandController named effort_controller with
# `joints: [shoulder, elbow]` and `interface_name: effort`. Every number below is an example:
# put in those of your own arm, then run `arslo check --live` on this file.
# It is not for `arslo sim --plant arm`: that arm has another pose, so this stops at step 0.

period: 0.02                       # a whole number of controller_manager cycles

state:                             # joints are found by name, in whatever order they come
  - /joint_states:shoulder.position
  - /joint_states:elbow.position
  - /joint_states:shoulder.velocity
  - /joint_states:elbow.velocity
command:                           # every joint of effort_controller, in the order of its `joints`
  - /effort_controller/commands:data[0]
  - /effort_controller/commands:data[1]

initial_kp: [8.0, 5.0]             # PD gains that the arm has today, in N m/rad
initial_kd: [1.5, 0.6]             # and N m s/rad
setpoint: [0.4, 0.8, 0.0, 0.0]     # start the arm near this pose
trim: [3.0, 1.0]                   # roughly the torque that gravity asks there; the rest is learned

state_cost: [100, 100, 1, 1]
input_cost: 0.05
excitation: [0.5, 0.2]             # N m

input_limit: [15.0, 8.0]           # N m
state_limit: [0.6, 0.6, 4.0, 4.0]  # from the setpoint, in rad and rad/s
state_min: [-1.5, -2.0, null, null]  # inside the joints' travel; no setpoint may leave it
state_max: [2.0, 2.5, null, null]
safe_command: [0.0, 0.0]           # no torque: an arm without brakes falls. Against that:
# safe_holding: true               # end with the torque that holds the pose
# handover: arm_controller         # or give the joints back to the controller that has them today
# enable: /drives/enabled:data     # false during an emergency stop
