"""The nodes that stand around the controller in a simulation."""
