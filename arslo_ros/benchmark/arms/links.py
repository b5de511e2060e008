"""Writes the URDF of a serial arm whose links are solid cylinders."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

__all__ = ["ArmLink", "urdf_of"]

SLENDERNESS = 0.15  # a link's radius over its length
SMALLEST_RADIUS = 0.03  # metres, for a link of 1 kg
CENTRE = 0.42  # of the way to the next joint, as the motor sits at the near end
TURN, STROKE = 3.1, 0.4  # rad and metres of travel, each way


class ArmLink(NamedTuple):
    """A joint and the body that it moves.

    Attributes:
        axis: x, y or z for a hinge; X, Y or Z for a slide.
        to_next: The next joint or the tool, in metres from this joint.
        effort: The limit of its motor.
    """

    axis: str
    to_next: tuple[float, float, float]
    mass: float
    effort: float


def urdf_of(name: str, links: Sequence[ArmLink], speed: float) -> str:
    """Return the text. The joints are j1, j2 and so on, and may move at `speed`."""
    robot = Element("robot", name=name)
    SubElement(robot, "link", name="link0")
    origin = (0.0, 0.0, 0.0)
    for number, link in enumerate(links, 1):
        _add_mass(SubElement(robot, "link", name=f"link{number}"), link)
        slides = link.axis.isupper()
        joint = _add_joint(robot, number, "prismatic" if slides else "revolute", origin)
        SubElement(joint, "axis", xyz=_words(np.eye(3)["xyz".index(link.axis.lower())]))
        travel = STROKE if slides else TURN
        limits = {"lower": -travel, "upper": travel, "effort": link.effort, "velocity": speed}
        SubElement(joint, "limit", {key: _words([value]) for key, value in limits.items()})
        origin = link.to_next
    SubElement(robot, "link", name=f"link{len(links) + 1}")
    _add_joint(robot, len(links) + 1, "fixed", origin)
    return tostring(robot, encoding="unicode")


def _add_joint(robot: Element, number: int, kind: str, origin: Iterable[float]) -> Element:
    joint = SubElement(robot, "joint", name=f"j{number}", type=kind)
    SubElement(joint, "parent", link=f"link{number - 1}")
    SubElement(joint, "child", link=f"link{number}")
    SubElement(joint, "origin", xyz=_words(origin))
    return joint


def _add_mass(element: Element, link: ArmLink) -> None:
    span = np.array(link.to_next)
    length = float(np.linalg.norm(span))
    radius = max(SLENDERNESS * length, SMALLEST_RADIUS * link.mass ** (1 / 3))
    along = np.outer(span, span) / length**2
    across = (3 * radius**2 + length**2) / 12 * (np.eye(3) - along)
    inertia = link.mass * (radius**2 / 2 * along + across)
    inertial = SubElement(element, "inertial")
    SubElement(inertial, "origin", xyz=_words(CENTRE * span))
    SubElement(inertial, "mass", value=_words([link.mass]))
    pairs = [(i, j) for i in range(3) for j in range(i, 3)]
    moments = {f"i{'xyz'[i]}{'xyz'[j]}": _words([inertia[i, j]]) for i, j in pairs}
    SubElement(inertial, "inertia", moments)


def _words(numbers: Iterable[float]) -> str:
    return " ".join(f"{number:.6g}" for number in numbers)
