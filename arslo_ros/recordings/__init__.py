"""Bags and CSV files, read as streams and never modified. No ROS is needed."""
