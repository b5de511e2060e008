"""Trajectories as messages, and a follower that steers a controller as the node does."""

from types import SimpleNamespace

import numpy as np
from rosbags.typesys import Stores, get_typestore

from arslo_ros.settings.model import Settings
from arslo_ros.signals.trajectories.follower import Follower
from arslo_ros.signals.trajectories.tolerances import Tolerances
from arslo_ros.signals.trajectories.verdict import TrajectoryEnd
from arslo_ros.signals.trajectories.waypoints import Joints, Waypoints

STORE = get_typestore(Stores.ROS2_JAZZY)
TYPE = "trajectory_msgs/msg/JointTrajectory"
NOW = 100.0  # seconds, at the first step


def message(names, *points, stamp=0.0, frame=""):
    """Each point is its time, its positions, and perhaps velocities, accelerations and efforts."""
    types = STORE.types

    def time(kind, seconds):
        return types[f"builtin_interfaces/msg/{kind}"](*divmod(round(seconds * 1e9), 10**9))

    def point(seconds, *given):
        fields = [np.array(field, dtype=float) for field in [*given, [], [], [], []][:4]]
        return types[f"{TYPE}Point"](*fields, time("Duration", seconds))

    header = types["std_msgs/msg/Header"](time("Time", stamp), frame)
    return types[TYPE](header, list(names), [point(*each) for each in points])


def planned(start, end, seconds, spacing=0.1):
    """Return the points of a move of least jerk, as MoveIt gives them: the first is at time 0."""
    shape, way = np.polynomial.Polynomial([0, 0, 0, 10, -15, 6]), np.subtract(end, start)
    return [
        (
            t,
            start + way * shape(t / seconds),
            *(way * shape.deriv(k)(t / seconds) / seconds**k for k in (1, 2)),
        )
        for t in np.linspace(0, seconds, round(seconds / spacing) + 1)
    ]


def settings_of(names, **changes):
    """Return the settings of these joints, with the positions first."""
    count = len(names)
    values = {
        "period": 0.01,
        "state": [f"/j:{name}.{what}" for what in ("position", "velocity") for name in names],
        "command": [f"/c:data[{index}]" for index in range(count)],
        "initial_gain": np.zeros((count, 2 * count)).tolist(),
        "state_cost": 1,
        "input_cost": 1,
    }
    return Settings.parse(values | changes)


class Ideal:
    """A controller whose reference is its setpoint, on a machine that is always there."""

    def __init__(self, start):
        self.controller = self
        self.stay_at(np.array(start, float))

    def follow(self, setpoint, *_):
        self.x = self.setpoint = self.reference = setpoint

    stay_at = follow

    def run(self, steps):
        pass


class Steered:
    """`machine` has `x`, `controller` and `run`, as a `ClosedLoop` does."""

    def __init__(self, settings, machine=None):
        self.settings, self.machine = settings, machine or Ideal(settings.setpoint)
        self.follower = Follower(settings, round(settings.period * 1e9))
        self.tolerances = Tolerances.from_settings(settings, assume_limits=False)
        self.time, self.endings = NOW - 2 * settings.period, []
        self.step(1)

    def send(self, trajectory):
        """Return the seconds by which it will be late."""
        waypoints = Waypoints.read(trajectory, Joints(self.settings.state))
        course = self.follower.plan(waypoints, self.tolerances, *self._present())
        self.follower.begin(course)
        return course.delay

    def halt(self):
        self.follower.halt(*self._present())

    def step(self, count):
        """Return the setpoints, their rates and the states, with a row for each step."""
        controller, rows = self.machine.controller, []
        for _ in range(count):
            self.time += self.settings.period
            if aim := self.follower.aim(round(self.time * 1e9)):
                setpoint = np.clip(aim.setpoint, *self.settings.state_range())
                controller.follow(setpoint, aim.rate, aim.ahead)
            state = self.machine.x
            rows.append((controller.setpoint, aim.rate if aim else 0 * state, state))
            self.machine.run(1)
            if ending := self.follower.judge(state):
                self.endings.append(ending)
                if ending.outcome is not TrajectoryEnd.ARRIVED:
                    self.follower.halt(*self._present(), is_abort=True)
            if (pose := self.follower.give_way()) is not None:
                controller.stay_at(pose)
        setpoints, rates, states = np.swapaxes(rows, 0, 1)
        (q, v), a = np.split(setpoints, 2, axis=1), np.split(rates, 2, axis=1)[1]
        return SimpleNamespace(q=q, v=v, a=a, x=states)

    def finish(self):
        """Step until the trajectory has ended, and return the same."""
        runs = [self.step(1)]
        while self.follower.trajectory:
            runs.append(self.step(1))
        return SimpleNamespace(**{k: np.vstack([vars(r)[k] for r in runs]) for k in "qvax"})

    @property
    def outcomes(self):
        return [ending.outcome for ending in self.endings]

    def _present(self):
        return self.machine.controller.reference, self.machine.controller.setpoint
