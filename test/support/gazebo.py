"""What the tests of Gazebo need. They skip without it, unless ARSLO_REQUIRE_GAZEBO is set."""

import functools
import os
import shlex
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

from arslo_ros.errors import MissingExtraError
from arslo_ros.plants.gazebo.installation import environment, gazebo_python, gz_program

HERE = Path(__file__).parent
CONFIG = HERE.parents[1] / "config"


def _lacking(reason):
    (pytest.fail if os.environ.get("ARSLO_REQUIRE_GAZEBO") else pytest.skip)(reason)


@pytest.fixture
def gazebo():
    """The `gz` program."""
    try:
        gazebo_python()
    except MissingExtraError as error:
        _lacking(str(error))
    return gz_program()


@pytest.fixture
def bridge(gazebo):
    """The words that start the stand-in for ros_gz_bridge."""
    if not (python := _python_with_transport(gazebo)):
        _lacking("needs Python bindings of gz-transport, which scripts/setup-gazebo installs")
    return [sys.executable, str(HERE / "gz_bridge.py"), python]


@functools.cache
def _python_with_transport(gz):
    for python in (gazebo_python(), str(gz.parents[1] / "envs/bridge/bin/python3")):
        with suppress(OSError, subprocess.CalledProcessError):
            words = [python, HERE / "gz_peer.py"]
            subprocess.run(words, env=environment(), capture_output=True, check=True)
            return python
    return None


def install_as_ros_gz_bridge(bridge, prefix):
    """Make `prefix` an entry of AMENT_PREFIX_PATH in which a launch finds the stand-in."""
    files = {
        "share/ament_index/resource_index/packages/ros_gz_bridge": "",
        "lib/ros_gz_bridge/parameter_bridge": f'#!/bin/sh\nexec {shlex.join(bridge)} "$@"\n',
    }
    for name, text in files.items():
        (prefix / name).parent.mkdir(parents=True, exist_ok=True)
        (prefix / name).write_text(text)
        (prefix / name).chmod(0o755)


def processes_in(folder):
    """The command lines of the processes that work in `folder`, by id."""
    found = {}
    for process in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if (process / "cwd").readlink() == folder:
                found[int(process.name)] = (process / "cmdline").read_text().replace("\0", " ")
    return found


# A 2 kg bob on a level rod of 0.5 m. Positive angles lift it.
PENDULUM = """<sdf version="1.6"><model name="pendulum">
  <link name="base"/>
  <link name="rod"><inertial><pose>0.5 0 0 0 0 0</pose><mass>2</mass>
    <inertia><ixx>0.01</ixx><iyy>0.01</iyy><izz>0.01</izz></inertia></inertial></link>
  <joint name="mount" type="fixed"><parent>world</parent><child>base</child></joint>
  <joint name="hinge" type="revolute"><parent>base</parent><child>rod</child>
    <axis><xyz>0 -1 0</xyz><limit><effort>30</effort></limit></axis></joint>
</model></sdf>"""
