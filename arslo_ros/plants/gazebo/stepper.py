"""A Gazebo server that takes a physics step only when it is told to.

Gazebo's own Python runs this file, so it imports nothing but Gazebo and the standard library.
With no argument it only says whether the bindings load. Its arguments are the descriptor of a
socket and the id of its parent. Each line on the socket is JSON:

    first  {"world": FILE, "seed": N, "joints": [[MODEL, ..., JOINT], ...]}  → null, once loaded
    then   [STATE or null, [FORCES of one physics step, ...]]               → the new state
"""

import ctypes
import importlib
import json
import os
import signal
import socket
import sys
from typing import Any

# Of Harmonic, Ionic and Jetty. gz.sim needs the other two to be loaded first.
_BINDINGS = (
    ("gz.math7", "sdformat14", "gz.sim8"),
    ("gz.math8", "sdformat15", "gz.sim9"),
    ("gz.math", "sdformat", "gz.sim"),
)
_PR_SET_PDEATHSIG = 1


class Stepper:
    """Holds Gazebo inside its pre-update callback until there are forces to apply."""

    def __init__(self, sim: Any, channel: Any, joints: list[list[str]]) -> None:
        self._sim = sim
        self._channel = channel
        self._paths = joints
        self._joints: list[Any] = []
        self._forces: list[list[float]] = []

    def pre_update(self, _info: Any, entities: Any) -> None:
        """Answer the last request if it is done, and apply one step's forces."""
        try:
            if not self._joints:
                self._joints = [self._find(entities, path) for path in self._paths]
                _end_with_parent(0)  # from now on the socket tells, whichever thread started us
                self._exchange(entities, None)
            elif not self._forces:
                self._exchange(entities, self._state(entities))
            for joint, force in zip(self._joints, self._forces.pop(), strict=True):
                joint.set_force(entities, [force])
        except (OSError, LookupError) as error:  # Gazebo's own shutdown would take seconds
            print(f"[Err] {error}", file=sys.stderr, flush=True)
            os._exit(1)

    def _find(self, entities: Any, path: list[str]) -> Any:
        sim = self._sim
        models = sim.World(sim.world_entity(entities)).models(entities)
        for name in path[:-1]:
            named = [model for model in map(sim.Model, models) if model.name(entities) == name]
            if not named:
                raise LookupError(f"the model {name} was not loaded")
            owner = named[0]
            models = named[0].models(entities)
        joint = sim.Joint(owner.joint_by_name(entities, path[-1]))
        if not joint.valid(entities):
            raise LookupError(f"the joint {path[-1]} was not loaded")
        joint.enable_position_check(entities, True)
        joint.enable_velocity_check(entities, True)
        return joint

    def _state(self, entities: Any) -> list[float]:
        values = [joint.position(entities) for joint in self._joints]
        for value, path in zip(values, self._paths, strict=True):
            if not value:
                raise LookupError(f"the physics engine does not simulate the joint {path[-1]}")
        values += [joint.velocity(entities) for joint in self._joints]
        return [value[0] for value in values]

    def _exchange(self, entities: Any, answer: list[float] | None) -> None:
        self._channel.write(json.dumps(answer) + "\n")
        self._channel.flush()
        if not (line := self._channel.readline()):
            os._exit(0)
        state, forces = json.loads(line)
        self._forces = forces[::-1]
        for index, joint in enumerate(self._joints if state else ()):
            joint.reset_position(entities, [state[index]])
            joint.reset_velocity(entities, [state[len(self._joints) + index]])


def _bindings() -> list[Any]:
    for names in _BINDINGS:
        try:
            return [importlib.import_module(name) for name in names]
        except ImportError:
            continue
    sys.exit("Gazebo's Python bindings cannot be imported")


def _end_with_parent(number: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(number))


def _serve(descriptor: int, parent: int) -> None:
    _end_with_parent(signal.SIGKILL)  # while the world loads, nothing reads the socket
    if os.getppid() != parent:
        return
    math, _, sim = _bindings()
    channel = socket.socket(fileno=descriptor).makefile("rw")
    job = json.loads(channel.readline())
    math.Rand.seed(job["seed"])  # of all noise in the world
    fixture = sim.TestFixture(job["world"])
    fixture.on_pre_update(Stepper(sim, channel, job["joints"]).pre_update)
    fixture.finalize()
    fixture.server().run(True, 0, False)
    os._exit(1)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        _serve(*map(int, sys.argv[1:]))
    else:
        _bindings()
        print("ready")
