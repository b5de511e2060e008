"""Gazebo as a plant: it reads a world, and steps it in a server of its own."""
