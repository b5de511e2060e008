"""Which interface a draft takes, and the law and the limits that it then has."""

import numpy as np
import pytest
import yaml
from support.urdf import ARM, ARM_PARTS, CARTPOLE, control, draft, robot, saved, written

from arslo_ros import Arslo
from arslo_ros.drafting.request import Graph, Listener
from arslo_ros.drafting.writing.controllers import controllers_text
from arslo_ros.errors import SettingsError
from arslo_ros.settings.model import Settings

JOINTS = ("shoulder", "elbow")
AT_REST = dict.fromkeys([*JOINTS, "finger_left"], 0.0)
PD = {"kp": [30], "kd": [2]}


def offering(*kinds, plugin="mock/System"):
    elements = (control(plugin, shoulder=kind, elbow=kind) for kind in kinds)
    return robot(*ARM_PARTS, *elements, control(finger_left="position"))


def transmitting(kind):
    interface = f"<hardwareInterface>hardware_interface/{kind}JointInterface</hardwareInterface>"
    joints = (f'<joint name="{name}">{interface}</joint>' for name in JOINTS)
    return robot(*ARM_PARTS, *(f"<transmission>{joint}</transmission>" for joint in joints))


def running(*kinds, used=None, **fields):
    listeners = [Listener(f"/{kind[0]}/commands", JOINTS, kind) for kind in kinds]
    gripper = Listener("/gripper/commands", ("finger_left",), "effort")
    interfaces = dict.fromkeys(JOINTS, used) if used else {}
    fields = {"positions": AT_REST, "velocities": AT_REST} | fields
    return Graph("/joint_states", listeners=(*listeners, gripper), interfaces=interfaces, **fields)


@pytest.mark.parametrize(
    ("urdf", "graph", "wishes", "interface"),
    [
        (ARM, None, {}, "effort"),
        (offering("position"), None, {}, "position"),
        (offering("velocity"), None, {}, "velocity"),
        (transmitting("Position"), None, {}, "position"),
        (transmitting("Effort"), None, {}, "effort"),
        (offering("position", "velocity"), None, {}, "position"),
        (offering("position", "velocity"), None, {"kp": [3]}, "velocity"),
        (offering("position", "effort"), None, {}, "effort"),
        (offering("position", "effort"), None, {"interface": "position"}, "position"),
        (ARM, None, {"listener": "forward_position_controller"}, "position"),
        (ARM, running("velocity"), {}, "velocity"),
        (ARM, running(used="position"), {}, "position"),
        (ARM, running("effort", used="position"), {}, "effort"),
        (ARM, running("effort", "position", used="position"), {}, "position"),
        (ARM, running("effort", "position", used="position"), PD, "effort"),
        (ARM, running("position", "velocity"), {"listener": "v"}, "velocity"),
        (None, running("position"), {}, "position"),
    ],
    ids=range(17),
)
def test_the_interface_comes_from_the_urdf_the_graph_or_the_user(urdf, graph, wishes, interface):
    values = written(urdf, graph, **wishes)
    assert values["interface"] == interface and len(values["command"]) == 2
    listener = values["command"][0].split("/")[1]
    parameters = yaml.safe_load(controllers_text(draft(urdf, graph, **wishes), "robot.yaml"))
    assert parameters[listener]["ros__parameters"]["interface_name"] == interface


@pytest.mark.parametrize(
    ("urdf", "wishes", "message"),
    [
        (ARM, {"listener": "forward_position_controller", "interface": "effort"}, "by its name"),
        (ARM, {"listener": "forward_position_controller"} | PD, "--interface effort"),
        (offering("effort"), {"listener": "velocity_controller"}, "offers only effort"),
        (offering("position"), {"listener": "torques"}, "offers only position"),
        (ARM, {"interface": "velocity", "kp": [500]}, "drives' own loops"),
        (ARM, {"interface": "velocity", "kp": [-1]}, "must not be negative"),
        (ARM, {"interface": "velocity", "ki": [1]}, "give --kp too"),
        (ARM, {"interface": "position", "passive": ["elbow"]}, "needs a motor"),
        (ARM, {"interface": "position", "jerk_limit": [0]}, "--jerk-limit: got 0"),
        (CARTPOLE, {"ki": [1]}, "hinge has no motor"),
    ],
    ids=range(10),
)
def test_what_does_not_suit_the_interface_is_refused(urdf, wishes, message):
    with pytest.raises(SettingsError, match=message):
        draft(urdf, **wishes)


@pytest.mark.parametrize(
    ("wishes", "command"),
    [
        ({"interface": "position"}, [1.2, -0.9]),
        ({"interface": "velocity", "kp": [3]}, [-0.003, 0]),
        ({"gravity_compensated": True} | PD, [-0.03, 0]),
    ],
)
def test_before_learning_the_law_is_todays_all_over_the_workspace(tmp_path, wishes, command):
    values = written(ARM, **wishes) | {"urdf": saved(tmp_path, ARM), "excitation": 0}
    controller = Arslo.from_settings(Settings.parse(values))
    for share in np.r_[np.linspace(0, 1, 120), np.ones(20)]:
        controller.setpoint = reference = share * np.array([1.2, -0.9, 0, 0])
        sent = controller.step(reference + np.array([0.001, 0, 0, 0]))
    assert sent == pytest.approx(command, abs=1e-4)


def test_the_joints_limits_bound_the_right_derivatives_of_the_command():
    wishes = {"acceleration_limit": [10], "jerk_limit": [500, 400]}
    position = written(ARM, interface="position", **wishes)
    assert (position["input_min"], position["input_max"]) == ([-2, -2.5], [2, 1.5])
    keys = ("input_rate_limit", "input_acceleration_limit", "input_jerk_limit")
    assert [position[key] for key in keys] == [[3, 4], [10, 10], [500, 400]]
    velocity = written(ARM, interface="velocity", **wishes)
    assert velocity["input_limit"] == [3, 4]
    assert [velocity.get(key) for key in keys] == [[10, 10], [500, 400], None]
    assert "cannot limit an effort" in "".join(draft(ARM, **wishes).warnings)


def test_todays_pid_is_k0():
    assert written(ARM, **PD, ki=[5, 0])["initial_ki"] == [5, 0]


def test_a_position_does_not_wrap():
    urdf = ARM.replace('"elbow" type="revolute"', '"elbow" type="continuous"')
    assert draft(urdf, interface="position").control.limits["input_max"][1].value == np.inf
    assert written(urdf, interface="velocity")["angles"] == ["/joint_states:elbow.position"]


def test_a_position_arm_with_no_measured_velocities_has_a_state_of_positions(tmp_path):
    values = written(ARM, running("position", velocities={}))
    controller = Arslo.from_settings(Settings.parse(values | {"urdf": saved(tmp_path, ARM)}))
    assert controller.step([0, 0]) == pytest.approx([0, 0], abs=0.002)


@pytest.mark.parametrize(
    "plugin", ["ur_robot_driver/URPositionHardwareInterface", "lbr_ros2_control::SystemInterface"]
)
def test_drives_that_are_known_to_carry_the_weight_get_no_gravity(plugin):
    assert written(offering("effort", plugin=plugin))["gravity_compensated"]
    assert not written(offering("effort", plugin="our_robot_driver/Arm"))["gravity_compensated"]


def test_frankas_limits_are_drafted():
    urdf = offering("effort", "position", plugin="franka_hardware/FrankaHardwareInterface")
    assert written(urdf)["input_rate_limit"] == [1000, 1000]
    values = written(urdf, interface="position", acceleration_limit=[5])
    assert (values["input_acceleration_limit"], values["input_jerk_limit"]) == ([5, 5], [5000] * 2)
    assert "every 0.001 s" in "".join(draft(urdf).warnings)


def test_the_fastest_topic_of_the_same_joints_is_the_state():
    def source(topic, spacing, pose=AT_REST):
        return Graph(topic, pose, pose, spacings=dict.fromkeys(pose, spacing))

    sources = (
        source("/arm/joint_states", 0.002),
        source("/gripper/joint_states", 0.001, {"finger_left": 0.0}),
        source("/twin/joint_states", 0.001, AT_REST | {"elbow": 1.0}),
    )
    relayed = dict.fromkeys(AT_REST, 1 / 30)
    values = written(ARM, running("effort", velocities={}, spacings=relayed, other_sources=sources))
    assert (values["state"][0], values["period"]) == ("/arm/joint_states:shoulder.position", 0.01)


def test_a_holder_with_more_joints_than_are_driven_is_warned_of():
    graph = running(controllers={"arm": frozenset(JOINTS)})
    assert "arm also commands shoulder" in draft(ARM, graph, joints=["elbow"]).warnings[-1]
