A: [[1, 0.1], [0, 1]]  # or model: robot.urdf
B: [[0.005], [0.1]]
period: 0.1
disturbance: [0.001, 0.02]
delay: 1
