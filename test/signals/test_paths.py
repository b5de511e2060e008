import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rosbags.typesys import Stores, get_typestore
from scipy.spatial.transform import Rotation

from arslo_ros.errors import SettingsError
from arslo_ros.signals.paths import SignalPath, numeric_fields, stamp_of

serialization = pytest.importorskip("rclpy.serialization")

from geometry_msgs.msg import Pose, PoseArray, Quaternion, TwistStamped  # noqa: E402
from nav_msgs.msg import Odometry  # noqa: E402
from sensor_msgs.msg import Imu, JointState  # noqa: E402
from std_msgs.msg import Float32, Float64MultiArray, Int16, Int16MultiArray  # noqa: E402

STORE = get_typestore(Stores.ROS2_JAZZY)


def path(field):
    return SignalPath.parse(f"/topic:{field}")


def from_bag(message):
    name = f"{type(message).__module__.split('.')[0]}/msg/{type(message).__name__}"
    # Not deserialize_cdr, which refuses the padding that Fast DDS leaves after an empty array.
    definition, raw = STORE.get_msgdef(name), bytearray(serialization.serialize_message(message))
    return definition.deserialize_cdr_le(memoryview(raw)[4:], 0, definition.cls, STORE)[0]


both_libraries = pytest.mark.parametrize("convert", [lambda m: m, from_bag], ids=["rclpy", "bag"])


@both_libraries
def test_joints_are_found_by_name_in_any_order(convert):
    first = convert(JointState(name=["cart", "pole"], position=[1.0, 2.0]))
    second = convert(JointState(name=["pole", "a/b.1", "cart"], position=[2.0, 9.0, 1.0]))
    read = path("pole.position").reader(first)
    assert read(first) == read(second) == 2.0
    assert path("a/b.1.position").read(second) == path("position[1]").read(second) == 9.0


@both_libraries
def test_what_a_message_does_not_carry_is_none_with_a_reason(convert):
    message = convert(JointState(name=["cart", "pole"], position=[1.0, 2.0]))
    assert path("pole.velocity").read(message) is None
    assert "no velocity for joint 'pole'" in path("pole.velocity").why_absent(message)
    assert path("poel.position").read(message) is None
    assert "did you mean pole" in path("poel.position").why_absent(message)


@both_libraries
def test_a_reader_made_from_a_short_array_reads_a_longer_one(convert):
    read = path("poses[0].position.z").reader(convert(PoseArray()))
    pose = Pose()
    pose.position.z = 3.0
    assert read(convert(PoseArray())) is None
    assert read(convert(PoseArray(poses=[pose]))) == 3.0


@both_libraries
def test_yaw_of_a_quaternion(convert):
    imu = Imu(orientation=Quaternion(x=0.0, y=0.0, z=0.3827, w=0.9239))
    assert math.degrees(path("orientation.yaw").read(convert(imu))) == pytest.approx(45, abs=0.01)


def test_a_quaternion_of_zeros_is_no_orientation():
    assert math.isnan(path("pitch").read(Quaternion(w=0.0)))


@given(st.floats(-3, 3), st.floats(-1.5, 1.5), st.floats(-3, 3))
def test_angles_agree_with_scipy_both_ways(roll, pitch, yaw):
    angles = {"roll": roll, "pitch": pitch, "yaw": yaw}
    expected = Rotation.from_euler("xyz", [roll, pitch, yaw]).as_quat()
    given_q, written = Quaternion(**dict(zip("xyzw", expected.tolist(), strict=True))), Quaternion()
    for name, angle in angles.items():
        assert path(name).read(given_q) == pytest.approx(angle, abs=1e-9)
        path(name).write(written, angle)
    assert abs(expected @ [written.x, written.y, written.z, written.w]) == pytest.approx(1)


@both_libraries
@pytest.mark.parametrize(
    ("message", "field"),
    [
        (Float64MultiArray, "data[2]"),
        (TwistStamped, "twist.angular.z"),
        (JointState, "elbow.effort"),
        (Odometry, "pose.covariance[35]"),
    ],
)
def test_what_is_written_is_read(convert, message, field):
    converted = convert(message())
    path(field).write(converted, np.float64(1.5))
    assert path(field).read(converted) == 1.5
    assert field in numeric_fields(converted, elements=40)


@pytest.mark.parametrize(
    ("message", "field", "value", "sent"),
    [
        (Int16, "data", 2.6, 3),
        (Int16MultiArray, "data[1]", -1e6, -32768),
        (Float32, "data", 1e300, float(np.finfo(np.float32).max)),
    ],
)
def test_a_value_is_fitted_to_a_narrow_field(message, field, value, sent):
    written = message()
    path(field).write(written, value)
    assert path(field).read(from_bag(written)) == sent


@both_libraries
@pytest.mark.parametrize(
    ("message", "field", "advice"),
    [
        (Odometry(), "twist.linear.x", "twist.twist.linear.x"),
        (Imu(), "orientation", "orientation.x"),
        (Imu(), "angular_velocity.yaw", "angular_velocity.y"),
        (Imu(), "header.frame_id", "no single number"),
        (Float64MultiArray(data=[1.0]), "data", r"data\[0\]"),
        (Float64MultiArray(), "data[-1]", "index"),
        (JointState(name=["pole"], position=[1.0]), "pole.pos", "pole.position"),
    ],
)
def test_a_wrong_field_names_the_near_ones(convert, message, field, advice):
    with pytest.raises(SettingsError, match=advice):
        path(field).read(convert(message))


@pytest.mark.parametrize(
    ("message", "field"), [(PoseArray, "poses[0].position.x"), (Odometry, "pose.covariance[36]")]
)
def test_an_element_that_cannot_be_made_is_refused(message, field):
    with pytest.raises(SettingsError, match="no such element"):
        path(field).writer(message())


@pytest.mark.parametrize("text", ["/topic", ":data", "/topic:"])
def test_both_halves_are_needed(text):
    with pytest.raises(SettingsError, match="topic:field"):
        SignalPath.parse(text)


@both_libraries
def test_stamps(convert):
    imu = Imu()
    imu.header.stamp.sec, imu.header.stamp.nanosec = 10, 5
    assert stamp_of(convert(imu)) == 10_000_000_005
    assert stamp_of(convert(Float32())) == 0
