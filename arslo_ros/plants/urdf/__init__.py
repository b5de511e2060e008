"""A robot's URDF: reading it, its rigid mechanics, and the plant that rehearses a configuration."""
