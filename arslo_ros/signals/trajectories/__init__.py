"""From the points of a trajectory to each step's setpoint, and the verdict on how it went."""
