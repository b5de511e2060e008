period: 0.02
state: [/joint_states:a.position, /joint_states:a.velocity, /imu:orientation.pitch]
command: [/effort/commands:data[0], /effort/commands:data[1]]
initial_gain: [-2, -1, 0, 0, 0, -3]
state_cost: [2, 0, 0, 0, 1, 0, 0, 0, 5]
input_cost: 0.1
input_limit: [4, null]
state_limit: [1, inf, 0.5]
trim: [0.5, 0]
history: 2
