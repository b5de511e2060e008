"""The Python end of the link to the ros2_control plugin."""
