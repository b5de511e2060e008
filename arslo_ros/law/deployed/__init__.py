"""A law that runs with no learner in its loop: its file, and the few rules that guard it.

`ros2_control/law/` is the same in C++. Shared test vectors hold the two together.
"""
