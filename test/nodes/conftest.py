from support.robot import ros  # noqa: F401
