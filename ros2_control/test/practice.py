"""A robot to practise on: a simulated seven-joint arm under real ros2_control.

Its stock trajectory controller is called `today`. Each press of Enter sends 30 s of moves, with a
payload on every other one, to whichever trajectory controller is active. Ctrl-D ends it.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2] / "test"))

from rig import CHAINED, TODAY, Rig
from support.ros import ros_world

SECONDS = 30.0


def work(rig):
    active = [name for name in (CHAINED, TODAY) if rig.states().get(name) == "active"]
    if not active:
        return f"Neither {CHAINED} nor {TODAY} is active."
    try:
        rig.settle(active[0])
        error = rig.error(rig.work(active[0], SECONDS))
    except AssertionError:
        return f"A goal of {active[0]} did not succeed."
    finally:
        rig.unload()
    return f"{active[0]}: {error['late']:.2f} mrad RMS, {error['path']:.2f} with delay removed"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("interface", choices=["position", "velocity", "effort"])
    interface = parser.parse_args().interface
    with tempfile.TemporaryDirectory() as folder, ros_world(Path(folder)) as ros:
        rig = Rig(ros, interface)
        domain = os.environ["ROS_DOMAIN_ID"]
        print("In each other terminal:")
        print(f"  export ROS_DOMAIN_ID={domain} ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST")
        print(f"Press Enter for {SECONDS:g} s of moves.", flush=True)
        for _ in sys.stdin:
            print(work(rig), flush=True)


if __name__ == "__main__":
    main()
