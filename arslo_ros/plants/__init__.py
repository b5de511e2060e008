"""Simulated plants, linear and MuJoCo, behind one small protocol. No ROS is needed."""
