# A belt axis whose only encoder is on the motor. The figures are typical ones, of no one product.
model: belt.xml
hidden: [belt]
period: 0.002
steps: 20000
delay: 1
lag: 0.001
friction: 2.0  # N
encoder: 5.0e-6  # m
disturbance: 0
gust: 3.0  # N
gust_time: 0.1
swing: 0.04
cycle: 2
controller:
  initial_gain: [[-200, -40]]
  state_cost: [2.5e+7, 2500]  # 0.2 mm and 2 cm/s cost as much as 20 N
  input_cost: 0.0025
  excitation: 8.0
  input_limit: 100.0
  state_limit: [0.1, 1.0]
