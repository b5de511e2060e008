"""Arms of the benchmark under today's controller, and bags of a trajectory controller's state."""

import sqlite3
from contextlib import closing, contextmanager
from functools import cache

import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

KIND, TOPIC = "control_msgs/msg/JointTrajectoryControllerState", "/arm/controller_state"
NEW, OLD = ["reference", "feedback", "error", "output"], ["desired", "actual", "error"]
# For each release: the parts of its message, those that are filled, and whether bags define types.
RELEASES = {
    "jazzy": (NEW, NEW, True),
    "humble": ([*NEW, *OLD[:2]], NEW, False),
    "humble's state": ([*NEW, *OLD[:2]], OLD, False),
    "early humble": (OLD, OLD, False),
}
_ARRAYS = {"position": 0, "velocity": 1, "effort": 3}


@contextmanager
def arm_at_work(name, seconds=40):
    """Yield a trial and its drafted configuration."""
    from arslo_ros.benchmark.arms.catalog import own_arm
    from arslo_ros.benchmark.arms.product import drafted
    from arslo_ros.benchmark.arms.trial import trial_of

    with trial_of(own_arm(name), 3, seconds) as trial:
        yield trial, drafted(trial)


def logged(trial, law):
    """The times, the measured states, the references and the commands of a run."""
    states, commands = [], []

    def log(step, state):
        states.append(state)
        commands.append(law(step, state))
        return commands[-1]

    trial.run(log)
    times = trial.spec.period * np.arange(trial.steps)
    return times, np.array(states), trial.q[: trial.steps], np.array(commands)


@cache
def _store(release):
    lines = ["std_msgs/Header header"]
    for prefix, kind in (("", "Joint"), ("multi_dof_", "MultiDOFJoint")):
        lines.append(f"string[] {prefix}joint_names")
        lines += [
            f"trajectory_msgs/{kind}TrajectoryPoint {prefix}{p}" for p in RELEASES[release][0]
        ]
    if release == "jazzy":
        lines.append("float64 speed_scaling_factor")
    store = get_typestore(Stores.ROS2_HUMBLE)
    store.register(get_types_from_msg("\n".join(lines), KIND))
    return store


def controller_state(release, time, joints, q, reference, command, interface="position"):
    types, (parts, filled, _) = _store(release).types, RELEASES[release]
    no_time = types["builtin_interfaces/msg/Duration"](0, 0)
    given = {"reference": reference, "feedback": q, "error": reference - q, "output": command}
    given |= {"desired": reference, "actual": q}
    fields = {"speed_scaling_factor": 1.0} if release == "jazzy" else {}
    for part in parts:
        arrays = [np.zeros(0)] * 4
        if part in filled:
            arrays[_ARRAYS[interface] if part == "output" else 0] = np.array(given[part], float)
        fields[part] = types["trajectory_msgs/msg/JointTrajectoryPoint"](*arrays, no_time)
        empty = types["trajectory_msgs/msg/MultiDOFJointTrajectoryPoint"]([], [], [], no_time)
        fields[f"multi_dof_{part}"] = empty
    stamp = types["builtin_interfaces/msg/Time"](*divmod(round((1000 + time) * 1e9), 10**9))
    header = types["std_msgs/msg/Header"](stamp, "")
    return types[KIND](header, joint_names=list(joints), multi_dof_joint_names=[], **fields)


def write_states(path, joints, log, interface="position", release="jazzy", topics=(TOPIC,)):
    """The bag lists the joints in reverse. `log` is as `logged` returns it."""
    store, has_definitions = _store(release), RELEASES[release][2]
    times, states, *rest = log
    columns = [each[:, ::-1] for each in (states[:, : len(joints)], *rest)]
    plugin = StoragePlugin.MCAP if has_definitions else StoragePlugin.SQLITE3
    with Writer(path, version=8, storage_plugin=plugin) as writer:
        connections = [writer.add_connection(topic, KIND, typestore=store) for topic in topics]
        for time, *row in zip(times, *columns, strict=True):
            message = controller_state(release, time, joints[::-1], *row, interface)
            for connection in connections:
                data = store.serialize_cdr(message, KIND)
                writer.write(connection, round((1000.001 + time) * 1e9), data)
    for file in path.glob("*.db3"):
        with closing(sqlite3.connect(file)) as database:
            database.execute("DROP TABLE message_definitions")
            database.execute("UPDATE schema SET schema_version = 3")
            database.commit()
    return path


def write_columns(path, names, *columns):
    np.savetxt(path, np.column_stack(columns), "%.10g", ",", header=",".join(names), comments="")
    return path
