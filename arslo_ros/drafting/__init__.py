"""Drafts a robot's configuration from its URDF and its ROS graph, for `arslo init`."""
