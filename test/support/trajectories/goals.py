"""A client of a FollowJointTrajectory action, and the goals that a server is judged by.

The arm has a shoulder that follows, and an elbow that is blocked.
"""

import importlib

import numpy as np
import support.ros  # noqa: F401  first: it skips where there is no ROS
from support.trajectories.steered import planned

# isort: split
from rclpy.action import ActionClient
from rclpy.duration import Duration
from rclpy.time import Time
from trajectory_msgs.msg import JointTrajectoryPoint

JOINTS = ["shoulder", "elbow"]
PATH_TOLERANCE, GOAL_TOLERANCE, GOAL_TIME = 0.25, 0.05, 1.0  # ours, for a state_limit of 0.5
REJECTED, SUCCEEDED, CANCELED = ("rejected", None), ("succeeded", 0), ("canceled", 0)
REPLACED, OFF_PATH, OFF_GOAL = (("aborted", code) for code in (-1, -4, -5))
_STATUS = {4: "succeeded", 5: "canceled", 6: "aborted"}
_FIELDS = ("positions", "velocities", "accelerations", "effort")

# What joint_trajectory_controller 4.41.0 does with those tolerances.
END_STATES = {
    "a good goal": SUCCEEDED,
    "joints in another order": SUCCEEDED,
    "one point with positions only": SUCCEEDED,
    "an illegal tolerance": SUCCEEDED,
    "an unknown joint": REJECTED,
    "a missing joint": REJECTED,
    "no joints": REJECTED,
    "no points": REJECTED,
    "no positions": REJECTED,
    "too few velocities": REJECTED,
    "times out of order": REJECTED,
    "an old stamp": REJECTED,
    "a last velocity": REJECTED,
    "efforts": REJECTED,
    "a far first point": OFF_PATH,
    "a cancel": CANCELED,
    "a replaced goal": REPLACED,
    "its replacement": SUCCEEDED,
    "a goal that a bad one meets": SUCCEEDED,
    "a blocked joint, near its goal": OFF_GOAL,
    "a blocked joint, with a tight path tolerance": OFF_PATH,
    "a blocked joint, with no goal tolerance": SUCCEEDED,
    "a blocked joint": OFF_PATH,
    "a good goal after that": SUCCEEDED,
}


class Client:
    """`wait` is as `World.wait_for`, and keeps the arm running. `pose` gives its positions."""

    def __init__(self, node, name, wait, pose):
        self.action = importlib.import_module("control_msgs.action").FollowJointTrajectory
        self.wait, self.pose, self.feedback = wait, pose, []
        self._client = ActionClient(node, self.action, name)
        wait(self._client.server_is_ready, f"the action {name}")

    def goal(self, points, names=JOINTS):
        goal = self.action.Goal()
        goal.trajectory.joint_names = list(names)
        for seconds, *given in points:
            fields = {k: list(map(float, v)) for k, v in zip(_FIELDS, given, strict=False)}
            time = Duration(seconds=seconds).to_msg()
            goal.trajectory.points.append(JointTrajectoryPoint(time_from_start=time, **fields))
        return goal

    def move(self, shoulder, elbow=0.0, seconds=1.0):
        """Return the points of a move by so much, from the measured pose."""
        return planned(self.pose(), self.pose() + np.array([shoulder, elbow]), seconds)

    def send(self, goal):
        """Return the goal's handle, with its `outcome` asked for."""
        self.feedback = feedback = []
        answer = self._client.send_goal_async(goal, lambda m: feedback.append(m.feedback))
        self.wait(answer.done, "the answer to a goal")
        handle = answer.result()
        handle.outcome = handle.get_result_async() if handle.accepted else None
        return handle

    def get_going(self, shoulder, seconds=3.0):
        """Send a goal, and return its handle once the shoulder has left."""
        start = self.pose()[0]
        handle = self.send(self.goal(self.move(shoulder, seconds=seconds)))
        self.wait(lambda: abs(self.pose()[0] - start) > 0.02, "the arm to move")
        return handle

    def cancel(self, handle):
        answer = handle.cancel_goal_async()
        self.wait(answer.done, "the answer to a cancel")
        return answer.result()

    def end_of(self, handle):
        if not handle.accepted:
            return REJECTED
        self.wait(handle.outcome.done, "a result")
        answer = handle.outcome.result()
        self.reason = answer.result.error_string
        return _STATUS[answer.status], answer.result.error_code

    def run(self, goal):
        return self.end_of(self.send(goal))

    def tolerant(self, points, **tolerances):
        """Return a goal with a `path_tolerance` or `goal_tolerance` on the elbow's position."""
        goal, entry = self.goal(points), importlib.import_module("control_msgs.msg").JointTolerance
        for key, value in tolerances.items():
            setattr(goal, key, [entry(name="elbow", position=float(value))])
        return goal

    def end_states(self):
        """Run each case of END_STATES, and return how it ended."""
        run, goal, move, rest = self.run, self.goal, self.move, [0.0, 0.0]
        ends = {"a good goal": run(goal(move(0.4)))}
        backwards = [(t, *(row[::-1] for row in rows)) for t, *rows in move(-0.4)]
        ends["joints in another order"] = run(goal(backwards, JOINTS[::-1]))
        ends["one point with positions only"] = run(goal([move(0.2)[-1][:2]]))
        ends["an illegal tolerance"] = run(self.tolerant(move(-0.2), path_tolerance=-2))

        here, old = self.pose(), goal(move(0.1))
        old.trajectory.header.stamp = Time(seconds=1).to_msg()
        bad = {
            "an unknown joint": goal(move(0.1), ["shoulder", "wrist"]),
            "a missing joint": goal([(1, here[:1])], ["shoulder"]),
            "no joints": goal(move(0.1), []),
            "no points": goal([]),
            "no positions": goal([(1, [], rest)]),
            "too few velocities": goal([(1, here, [0.0])]),
            "times out of order": goal([(1, here), (0.5, here)]),
            "an old stamp": old,
            "a last velocity": goal([(1, here, [5e-5, 0.0])]),
            "efforts": goal([(1, here, rest, rest, [1.0, 1.0])]),
            "a far first point": goal(planned(here + np.array([1.0, 0.0]), here, 2)),
        }
        ends |= {case: run(each) for case, each in bad.items()}

        handle = self.get_going(0.6)
        assert len(self.cancel(handle).goals_canceling) == 1
        ends["a cancel"] = self.end_of(handle)
        handle = self.get_going(-0.6)
        ends["its replacement"] = run(goal(move(0.2)))
        ends["a replaced goal"] = self.end_of(handle)
        handle = self.get_going(-0.2, seconds=1.0)
        assert run(goal([])) == REJECTED
        ends["a goal that a bad one meets"] = self.end_of(handle)

        blocked = {
            ", near its goal": (0.1, {}),
            ", with a tight path tolerance": (0.1, {"path_tolerance": 0.07}),
            ", with no goal tolerance": (0.1, {"goal_tolerance": -1}),
            "": (-0.8, {}),
        }
        for case, (way, tolerances) in blocked.items():
            points = move(0.0, way, seconds=1.5)
            ends[f"a blocked joint{case}"] = run(self.tolerant(points, **tolerances))
        ends["a good goal after that"] = run(goal(move(0.2)))
        return ends
