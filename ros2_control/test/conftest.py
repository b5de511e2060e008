import pytest


@pytest.fixture
def ros(tmp_path):
    from support.ros import ros_world

    with ros_world(tmp_path) as world:
        yield world
