# A workshop's gantry crane in a draught, on slow drives. The figures are invented.
# K0 positions the bridge and the trolley, and ignores the sway.
model: crane.xml
period: 0.025
delay: 2
lag: 0.05
friction: [15.0, 6.0, 0.05, 0.05]  # N, N·m
encoder: [1.0e-4, 1.0e-4, 0.000767, 0.000767]
sensor_bias: [0, 0, 0.004, -0.003, 0, 0, 0, 0]  # the rope's sensor does not hang plumb
disturbance: 0
gust: [5.0, 3.0, 5.0, 5.0]
gust_time: 1.0
swing: [0.5, 0.4, 0, 0]
cycle: 15
controller:
  initial_gain: [[-100, 0, 0, 0, -120, 0, 0, 0], [0, -50, 0, 0, 0, -50, 0, 0]]
  state_cost: [10000, 10000, 2500, 2500, 100, 100, 100, 100]
  input_cost: [0.0001, 0.0004]
  excitation: [50.0, 20.0]
  input_limit: [600.0, 300.0]
  state_limit: [1.0, 1.0, 0.4, 0.4, 1.5, 1.5, 1.5, 1.5]
