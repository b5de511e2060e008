"""A joint that dry friction holds through most of the excitation."""

from collections.abc import Iterator

import numpy as np

from arslo_ros.analysis.evidence import Evidence, Fault, experiment_on
from arslo_ros.analysis.joints import JointIndices
from arslo_ros.analysis.models.rivals import AT_REST, speeds_of
from arslo_ros.analysis.transitions import regress

__all__ = ["OFTEN", "check", "fault_of", "stuck_joints"]

OFTEN, MOSTLY = 0.25, 0.4  # of each command's variance; with no friction it is about 0.08
HIDDEN = 1.3  # the commands' effect while the joint slides, over that in the whole recording


def check(evidence: Evidence) -> Iterator[Fault]:
    """Refuse it: it only creeps and jerks, so even the model of its sliding is far too damped."""
    if stuck := stuck_joints(evidence, MOSTLY):
        yield fault_of(evidence, stuck)


def stuck_joints(evidence: Evidence, least: float) -> dict[JointIndices, float]:
    """Return the joints that rest, whatever the commands, through over `least` of their variance.

    A pause between steps does not count: the command then only holds the position.
    """
    model, sliding, transitions = evidence.model, evidence.sliding, evidence.transitions
    if not evidence.joints or not len(transitions.excerpt[0]):
        return {}
    n, m, columns = model.n, model.m, transitions.excerpt[1]
    holding = columns[:, [*(joint.position for joint in evidence.joints), n + m]]
    efforts = regress(holding, columns[:, n : n + m][:, transitions.changes > 0])[1] ** 2
    efforts /= np.maximum(efforts.sum(axis=0), 1e-300)
    rows = [sliding.rows_of_input(j) for j in range(m)]
    sizes = np.repeat(transitions.spread[n:], list(map(len, rows)))[:, None]
    freed, held = (
        np.linalg.norm(sizes * each.theta[np.concatenate(rows)], axis=0)
        for each in (sliding, evidence.fitter.fit(sliding.structure))
    )
    shares = {
        joint: float(np.min((np.abs(speeds_of(transitions, joint)[:, 1]) < AT_REST) @ efforts))
        for joint in evidence.joints
        if freed[joint.velocity] > HIDDEN * held[joint.velocity]
    }
    return {joint: share for joint, share in shares.items() if share > least}


def fault_of(evidence: Evidence, stuck: dict[JointIndices, float]) -> Fault:
    """Name the joints, and ask for steps that break them loose."""
    names = ", ".join(evidence.names[joint.position] for joint in stuck)
    return Fault(
        "sticking",
        f"Dry friction holds {names} still through {min(stuck.values()):.0%} of the excitation, "
        "which hides how the machine answers once it moves. A gain from these data could hold it "
        "at rest, and diverge after a push.",
        experiment=experiment_on(evidence, size=3),
    )
