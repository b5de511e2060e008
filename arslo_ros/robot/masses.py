"""Gives every moving part of a robot a mass and an inertia that a real body could have.

A moving part with no mass is taken to be its boxes, cylinders and spheres, full of water, or else a
rod to the next joint. Among parts that have masses, a frame between two joints stays weightless.
"""

import math
from dataclasses import replace

import numpy as np

from arslo_ros.arrays import Array
from arslo_ros.robot.description import Frame, Link, Mass, Robot

__all__ = ["anchors", "reach_of", "solid", "with_sound_masses"]

WATER = 1000.0  # kg/m³
# A part of which nothing is known is a rod to the next joint. These make an arm that reaches 1 m
# weigh 6 kg, and one that reaches 2 m weigh 45 kg.
ROD_DENSITY, ROD_RADIUS = 500.0, 0.06  # kg/m³; of the robot's reach
LEAST_REACH = 0.2  # m
GYRATION = 0.02  # of the reach: the radius of gyration of a mass that is given with no inertia
TRACE = 1e-6  # of the whole mass: what a link between two joints of one wrist gets


def solid(shape: str, size: Array | None, radius: float, length: float) -> Mass:
    """Return a box, a cylinder along z or a sphere that is full of water; else no mass."""
    if size is not None:
        volume = float(np.prod(size))
        moments = (size @ size - size**2) / 12
    elif shape == "cylinder":
        across = radius**2 / 4 + length**2 / 12
        volume = math.pi * radius**2 * length
        moments = np.array([across, across, radius**2 / 2])
    elif shape == "sphere":
        volume = 4 / 3 * math.pi * radius**3
        moments = np.full(3, 0.4 * radius**2)
    else:
        return Mass()
    return Mass(WATER * volume, inertia=WATER * volume * np.diag(moments)) if volume > 0 else Mass()


def anchors(robot: Robot) -> dict[str, tuple[str, Frame]]:
    """For each link: the first link of the rigid part that it belongs to, and its pose in that."""
    found = {robot.root: (robot.root, Frame())}
    for joint in robot.joints.values():
        first, frame = found[joint.parent]
        is_fixed = joint.kind == "fixed"
        found[joint.child] = (
            (first, frame.then(joint.origin)) if is_fixed else (joint.child, Frame())
        )
    return found


def with_sound_masses(robot: Robot) -> Robot:
    """Return the robot with impossible inertias mended, and missing masses guessed."""
    reach = reach_of(robot)
    links = dict(robot.links)
    mended = []
    guessed = []
    places = anchors(robot)
    parts = {joint.child: Mass() for joint in robot.joints.values() if joint.kind != "fixed"}
    for name, (first, frame) in places.items():
        if first in parts:
            parts[first] = parts[first].plus(links[name].given.moved(frame))
    for name, (first, _) in places.items():
        given = links[name].given
        # A point mass does no harm on a part that has some inertia about every axis.
        is_lone = first in parts and np.linalg.eigvalsh(parts[first].inertia)[0] <= 0
        sound = _possible(given, GYRATION * reach if is_lone else 0.0)
        links[name] = Link(sound)
        if first in parts and not np.allclose(sound.inertia, given.inertia, 0.01, 1e-9):
            mended.append(name)
    total = sum(part.mass for part in parts.values())
    mostly_known = 2 * sum(part.mass > 0 for part in parts.values()) >= len(parts)
    carriers = {places[j.parent][0] for j in robot.joints.values() if j.kind != "fixed"}
    for first in (first for first, part in parts.items() if not part.mass):
        if mostly_known and first in carriers:
            links[first] = Link(_possible(Mass(TRACE * total), GYRATION * reach))
        else:
            links[first] = Link(_guess(robot, first, places, reach))
            guessed.append(first)
    return replace(robot, links=links, guessed=tuple(guessed), mended=tuple(mended))


def reach_of(robot: Robot) -> float:
    """Return the longest way from a first moving joint to a link's centre."""
    ways: dict[str, float] = {}
    for joint in robot.joints.values():
        if joint.parent in ways:
            ways[joint.child] = ways[joint.parent] + float(np.linalg.norm(joint.origin.position))
        elif joint.kind != "fixed":
            ways[joint.child] = 0.0
    ends = (way + np.linalg.norm(robot.links[name].given.centre) for name, way in ways.items())
    return float(max([LEAST_REACH, *ends]))


def _possible(given: Mass, gyration: float) -> Mass:
    """No principal moment of a body is 0, or larger than the other two together."""
    if not given.mass:
        return Mass()
    moments, axes = np.linalg.eigh(given.inertia)
    if moments[0] <= 0:
        moments = np.maximum(moments, max(given.mass * gyration**2, 1e-3 * moments[2]))
    moments = np.maximum(moments, 1e-12)
    lack = moments[2] * (1 + 1e-6) - moments[0] - moments[1]
    moments[:2] += max(lack, 0.0) / 2
    return given._replace(inertia=(axes * moments) @ axes.T)


def _guess(robot: Robot, first: str, places: dict[str, tuple[str, Frame]], reach: float) -> Mass:
    own = {name: frame for name, (anchor, frame) in places.items() if anchor == first}
    shapes = Mass()
    for name, frame in own.items():
        shapes = shapes.plus(robot.links[name].of_shapes.moved(frame))
    if shapes.mass:
        return _possible(shapes, GYRATION * reach)
    ends = [own[j.parent].then(j.origin).position for j in robot.joints.values() if j.parent in own]
    end = max([np.zeros(3), *ends], key=lambda point: float(point @ point))
    radius = ROD_RADIUS * reach
    mass = ROD_DENSITY * math.pi * radius**2 * max(float(np.linalg.norm(end)), radius)
    inertia = radius**2 / 2 * np.eye(3) + (end @ end * np.eye(3) - np.outer(end, end)) / 12
    return Mass(mass, end / 2, mass * inertia)
