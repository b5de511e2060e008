"""Learn the model of an arm from its own motion."""
