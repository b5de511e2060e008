"""A robot from its URDF: joints, limits and rigid-body dynamics."""
