"""The C++ law, built once. Without its tools the tests skip, unless ARSLO_REQUIRE_CPP is set."""

import fcntl
import json
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pytest

from arslo_ros.law.deployed.content import order_content

LAW = Path(__file__).parents[3] / "ros2_control" / "law"
BUILD = LAW.parents[1] / "build" / "law"  # kept, so that only a change is compiled


@pytest.fixture(scope="session")
def run_vectors():
    """The path of the program that runs a law on a file of steps."""
    BUILD.mkdir(parents=True, exist_ok=True)
    with (BUILD / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # against pytest's other workers
        try:
            words = ["cmake", "-S", LAW, "-B", BUILD, "-DCMAKE_EXPORT_COMPILE_COMMANDS=ON"]
            subprocess.run(words, check=True, capture_output=True, text=True)
        except (OSError, subprocess.CalledProcessError) as error:
            reason = f"needs CMake, a C++ compiler, Eigen, nlohmann-json and zlib: {error}"
            (pytest.fail if os.environ.get("ARSLO_REQUIRE_CPP") else pytest.skip)(reason)
        built = subprocess.run(["cmake", "--build", BUILD], capture_output=True, text=True)
    assert built.returncode == 0, built.stdout + built.stderr
    return BUILD / "run_vectors"


def _plain(value):
    if isinstance(value, np.ndarray):
        return [None if np.isnan(number) else number for number in value]
    return order_content(value)


def in_cpp(program, law, last, steps):
    with tempfile.NamedTemporaryFile("w", suffix=".json") as script:
        json.dump({"last": last, "steps": steps}, script, default=_plain)
        script.flush()
        return subprocess.run([program, law, script.name], capture_output=True, text=True)
