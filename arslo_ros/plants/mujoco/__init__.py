"""MuJoCo as a plant, from any MJCF or URDF file."""
