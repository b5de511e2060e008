"""What a hand-over would do to the arm. The node refuses, and `check --live` reports, the same.

A command interface keeps what was last written to it, and a controller begins with no integral.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from arslo_ros.law.building import arm_of
from arslo_ros.nodes.safety.controllers import Listing, feeders_of, joints_of
from arslo_ros.robot.dynamics import Dynamics
from arslo_ros.settings.joints import driven_joints
from arslo_ros.settings.model import Settings

__all__ = ["Question", "dangers", "questions", "weights_of"]

Question = tuple[str, str]  # a controller, and one of its parameters

_FROM_COMMAND = "set_last_command_interface_value_as_state_on_activation"
_POSES = 200  # at which a URDF's weight is worked out
_OVERSHOOT = 2.0  # of a sag under a load that comes at once, with no damping


def weights_of(settings: Settings) -> dict[str, float]:
    """Return the largest effort that each driven joint needs against gravity, as far as known."""
    joints = driven_joints(settings)
    arm = arm_of(settings)
    if settings.gravity_compensated:
        return dict.fromkeys(joints.values(), 0.0)
    if arm and arm.chain:
        low, high = (np.clip(side[arm.positions], -np.pi, np.pi) for side in settings.state_range())
        poses = np.random.default_rng(0).uniform(low, high, (_POSES, len(low)))
        dynamics = Dynamics(arm.chain)
        parameters = arm.chain.parameters.ravel()
        efforts = [dynamics.weight_regressor(pose) @ parameters for pose in poses]
        return dict(zip(joints.values(), np.abs(efforts).max(axis=0).round(9), strict=True))
    if settings.interface != "effort":
        return {}
    return {joint: abs(settings.trim[index]) for index, joint in joints.items()}


def questions(owners: list[str], loaded: Listing) -> list[Question]:
    """Return the parameters that `dangers` needs."""
    asked = []
    for joint, kinds in joints_of(owners, loaded).items():
        if "position" in kinds:
            asked.append((kinds["position"], _FROM_COMMAND))
        elif "effort" in kinds:
            asked.append((kinds["effort"], f"gains.{joint}.p"))
    return list(dict.fromkeys(asked))


def dangers(
    settings: Settings,
    ours: list[str],
    owners: list[str],
    loaded: Listing,
    answers: Mapping[Question, Any],
    weights: Mapping[str, float],
) -> list[str]:
    """Describe each way in which the arm would be thrown or dropped, with its cure."""
    taken, owned = joints_of(ours, loaded), joints_of(owners, loaded)
    found = [*_cut_chain(owners, loaded)]
    if taken and (dropped := owned.keys() - taken.keys()):
        found.append(
            f"{owners[0]} also commands {', '.join(sorted(dropped))}, which nothing would command "
            "after the start: drive that too, or give it a controller of its own"
        )
    for joint in (joint for joint in owned if joint in taken):
        kinds = owned[joint]
        if "position" in kinds and "position" not in taken[joint]:
            found += _stale_position(kinds["position"], loaded, answers)
        elif "position" in taken[joint] and "position" not in kinds and not settings.plugin:
            found.append(
                f"{owners[0]} writes no position, so at the start the arm would jump toward an "
                "old one: hand over from a controller of positions"
            )
    found += _sag(settings, owned, loaded, answers, weights)
    is_limp = settings.interface == "effort" and not settings.safe_holding
    if is_limp and any(weights.values()) and not any(settings.safe_command):
        found.append("the arm would fall between a stop and the switch: set safe_holding: true")
    return list(dict.fromkeys(found))


def _cut_chain(owners: list[str], loaded: Listing) -> Iterator[str]:
    for name in owners:
        for feeder in feeders_of(name, loaded):
            if feeder not in owners and loaded[feeder].state == "active":
                yield f"{feeder} commands {name}: name {feeder}, at the head of that chain"


def _is_forwarder(name: str, loaded: Listing) -> bool:
    return "Forward" in loaded[name].kind or "JointGroup" in loaded[name].kind


def _stale_position(name: str, loaded: Listing, answers: Mapping[Question, Any]) -> Iterator[str]:
    fault = f"after a stop, {name} would move the arm abruptly back to its pose at the hand-over"
    told = answers.get((name, _FROM_COMMAND))
    if told:
        yield f"{fault}: set its {_FROM_COMMAND} to false"
    elif told is None and "JointTrajectoryController" in loaded[name].kind:
        yield f"{fault}: it needs a release with {_FROM_COMMAND}, or the interface position"
    elif _is_forwarder(name, loaded):
        yield f"{fault}: hand over to a JointTrajectoryController"


def _sag(
    settings: Settings,
    owned: Mapping[str, Mapping[str, str]],
    loaded: Listing,
    answers: Mapping[Question, Any],
    weights: Mapping[str, float],
) -> Iterator[str]:
    sags = []
    for joint, kinds in owned.items():
        if "position" in kinds or not (name := kinds.get("effort")) or weights.get(joint) == 0:
            continue
        stiffness = answers.get((name, f"gains.{joint}.p"))
        if _is_forwarder(name, loaded) or stiffness == 0:
            yield f"after a stop, {name} would let the arm fall: hand over to one with feedback"
        elif stiffness and joint in weights:
            sags.append((_OVERSHOOT * weights[joint] / stiffness, joint, name))
        elif stiffness and settings.is_arm:
            yield f"it is not known how far the arm would sag under {name}: give its urdf"
    if sags and max(sags)[0] > settings.handover_tolerance:
        sag, joint, name = max(sags)
        yield (
            f"after a stop, {joint} could sag by {sag:.2g} under {name}, which begins with no "
            "integral: hand over to a controller of positions, raise that one's gains, or accept "
            f"the sag with handover_tolerance: {1.05 * sag:.2g}"
        )
