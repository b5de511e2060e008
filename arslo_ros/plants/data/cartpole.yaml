# The linear cart-pole. Its costs and K0 are the catalog's.
model: cartpole
joints: [cart, pole]
controller:
  input_limit: 20.0
  state_limit: [2.0, 0.4, 5.0, 5.0]
