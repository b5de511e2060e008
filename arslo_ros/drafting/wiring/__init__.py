"""Decides how the controller meets the robot: its interface, its topics and its listener."""
