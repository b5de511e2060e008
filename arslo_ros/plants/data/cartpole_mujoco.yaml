# A cart on a rail, with a free pole. K0 keeps the pole up, but lets the cart wander.
model: cartpole.xml
disturbance: [0.25, 0.015]  # N on the cart, N·m on the pole
controller:
  initial_gain: [[0.3, 26.0, 0.9, 6.0]]
  state_cost: [10, 10, 1, 1]
  input_cost: 0.1
  excitation: 1.0
  state_limit: [2.0, 0.4, 5.0, 5.0]
