"""Where setpoints and trajectories come from: two topics and an action."""
