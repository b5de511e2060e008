# A geared servo that lifts a kilogram through backlash.
# The motor's figures are those that Rhoban's BAM identifies for the Dynamixel MX-106 (model m1).
model: servo.xml
hidden: [backlash]
start: [0.3, 0.0]
period: 0.01
delay: 1
lag: 0.002
friction: 0.1035  # N·m
encoder: 0.001534  # 4096 counts a turn
disturbance: 0
gust: 0.15  # N·m
gust_time: 0.5
swing: 0.6
cycle: 3
controller:
  initial_gain: [[-5, 0]]
  state_cost: [40000, 11.111]  # 5 mrad and 0.3 rad/s cost as much as 3 V
  input_cost: 0.11111
  excitation: 1.0
  input_limit: 12.0
  state_limit: [0.8, 5.0]
