from support.gazebo import gazebo  # noqa: F401
