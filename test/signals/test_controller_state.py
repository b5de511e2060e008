import numpy as np
import pytest
from support.machines.arm_logs import RELEASES, controller_state

from arslo_ros.signals.paths import SignalPath, numeric_fields


def message(release, interface="position"):
    rows = np.array([[1.0, 2.0], [1.5, 2.5], [7.0, 8.0]])
    return controller_state(release, 0.0, ["wrist.1", "elbow"], *rows, interface)


def read(field, example):
    return SignalPath("/state", field).read(example)


@pytest.mark.parametrize("release", RELEASES)
def test_each_release_is_read_by_joint_name(release):
    example = message(release)
    assert (read("elbow.position", example), read("elbow.reference.position", example)) == (2, 2.5)
    assert read("wrist.1.error.position", example) == 0.5
    assert read("elbow.output.position", example) == (8 if release in ("jazzy", "humble") else None)
    assert None not in [read(field, example) for field in numeric_fields(example)]


def test_a_field_is_still_read_by_its_index():
    assert read("output.effort[1]", message("jazzy", "effort")) == 8


@pytest.mark.parametrize(
    ("field", "cause"),
    [("elbo.position", "did you mean elbow"), ("elbow.output.effort", "no output effort for")],
)
def test_what_is_absent_is_named(field, cause):
    assert read(field, message("jazzy")) is None
    assert cause in SignalPath("/state", field).why_absent(message("jazzy"))
