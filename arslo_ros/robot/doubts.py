"""Says which masses of a URDF are missing, or are hard to believe."""

from collections.abc import Iterator

import numpy as np

from arslo_ros.robot.description import Robot
from arslo_ros.robot.masses import reach_of
from arslo_ros.robot.mechanics import Mechanics

__all__ = ["listed", "mass_doubts"]

OVERLOAD = 3.0  # times its effort: no robot is built to need that for its own weight
_MOST_NAMED = 8


def mass_doubts(robot: Robot, driven: list[str]) -> Iterator[str]:
    """Judge the links that these joints carry."""
    carried = robot.carried_by(driven)
    if guessed := [link for link in robot.guessed if link in carried]:
        yield (
            f"The URDF has no mass for {listed(guessed)}. Masses are guessed from the links' size: "
            "put the true ones in the URDF."
        )
    if mended := [link for link in robot.mended if link in carried]:
        yield (
            f"The URDF's inertia for {listed(mended)} is physically impossible, so a similar valid "
            "one is used."
        )
    if bloated := _wider_than_the_robot(robot, carried):
        yield (
            f"The inertia of {listed(bloated)} is that of a body wider than the whole robot. Check "
            "that it is in kg·m², and is not a placeholder."
        )
    joints = [robot.joints[name] for name in driven]
    loads = np.abs(Mechanics(robot, driven).at(np.array([joint.rest for joint in joints]))[1])
    for joint, load in zip(joints, loads, strict=True):
        if load > OVERLOAD * joint.effort:
            yield (
                f"By the URDF's masses {joint.name} needs an effort of {load:.3g} at rest, and its "
                f"limit is {joint.effort:g}. Check that the URDF is in kilograms and metres."
            )
            break


def listed(names: list[str]) -> str:
    """Name the first few, and count the rest."""
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def _wider_than_the_robot(robot: Robot, links: list[str]) -> list[str]:
    """Return those whose radius of gyration is over twice the reach."""
    widest = (2 * reach_of(robot)) ** 2
    bodies = {name: robot.links[name].given for name in links}
    return [name for name, body in bodies.items() if body.inertia.trace() / 2 > widest * body.mass]
