"""The two nodes of `arslo bench latency`, which are here because they import rclpy."""
