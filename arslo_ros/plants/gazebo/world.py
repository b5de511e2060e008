"""What a world offers a controller, and the two forms in which Gazebo runs it.

The state is of the revolute, prismatic and screw joints of all models that are not static. Joints
of one name get their model's before it, as in `left_elbow`. Each starts at 0, or at mid-range if 0
is not within its limits. The motors' effort limits are the default `input_limit`. Plugins run, but
for those that only draw, sense, publish or take forces from a topic, and the seed fixes their
noise.

The world's wind needs care: WindEffects squares its scaling factor, and after a reset it blows only
on links whose speed another plugin asks for.
"""

import copy
import difflib
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

from arslo_ros.errors import SettingsError
from arslo_ros.plants.gazebo.document import as_text, expanded, read_sdf

__all__ = ["World", "WorldJoint"]

_ONE_AXIS = ("revolute", "continuous", "prismatic", "screw")
_DEFAULT_STEP = 0.001  # SDF's
_NO_LIMIT = 1e15  # SDF writes 1e16 for none
# These only draw or publish, or take forces from a topic. They would slow each step.
_IDLE_PLUGINS = re.compile(
    r"::(SceneBroadcaster|UserCommands|Sensors|JointStatePublisher|PosePublisher|ApplyJointForce"
    r"|KineticEnergyMonitor|LogRecord)$"
)
_SCENERY = ("gui", "visual", "light", "actor", "sensor")


@dataclass(frozen=True)
class WorldJoint:
    """A joint with one axis. `path` is the names of its models, then its own."""

    name: str
    path: tuple[str, ...]
    lower: float
    upper: float
    effort: float
    has_force_plugin: bool


class World:
    """An SDF world, or a model in an empty one. Raises SettingsError."""

    def __init__(self, path: str) -> None:
        self._root = read_sdf(Path(path))
        self._whole = expanded(self._root)
        world = self._whole.findall("world")[0]
        self.has_wind = any(_is_plugin(plugin, "WindEffects") for plugin in world.iter("plugin"))
        self.step_size = _number(world, "physics/max_step_size", _DEFAULT_STEP)
        if not 0 < self.step_size < math.inf:
            raise SettingsError(f"max_step_size: must be above 0, but is {self.step_size:g}")
        joints = [
            _described(path, element, model)
            for path, element, model in _joints(world)
            if element.get("type") in _ONE_AXIS
        ]
        if not joints:
            raise SettingsError("it has no revolute or prismatic joint, and so nothing to control")
        counts = Counter(joint.name for joint in joints)
        self.joints = [
            joint if counts[joint.name] == 1 else replace(joint, name="_".join(joint.path))
            for joint in joints
        ]

    def named(self, key: str, names: Sequence[str]) -> list[WorldJoint]:
        """Return these joints. Raises SettingsError, under `key`, for one that is not there."""
        known = {joint.name: joint for joint in self.joints}
        for name in names:
            if name not in known:
                near = difflib.get_close_matches(name, known, n=1)
                hint = f" (did you mean {near[0]}?)" if near else ""
                raise SettingsError(
                    f"{key}: the world has no joint {name}{hint}. It has {', '.join(known)}."
                )
            if names.count(name) > 1:
                raise SettingsError(f"{key}: {name} is named twice")
        return [known[name] for name in names]

    def unpaced(self, step_size: float, friction: Mapping[WorldJoint, float]) -> str:
        """Return the world as it is, but free of the clock, and with this dry friction."""
        root, world = _prepared(self._root, step_size)
        elements = {path: element for path, element, _ in _joints(world)}
        for joint, force in friction.items():
            if joint.path not in elements:
                raise SettingsError(f"friction: {joint.name} is in an included file; set it there")
            _set(elements[joint.path], "axis/dynamics/friction", repr(float(force)))
        return as_text(root)

    def rigid(self, step_size: float, measured: Sequence[WorldJoint]) -> str:
        """Return the model that an engineer would write down.

        Bases and unmeasured joints are welded. It has no friction, limit, contact or plugin.
        """
        root, world = _prepared(self._whole, step_size)
        paths = {joint.path for joint in measured}
        _remove(world, lambda e: e.tag == "plugin" and not _is_plugin(e, "Physics"))
        _remove(world, lambda e: e.tag in ("collision", "limit") and not _gives_inertia(e, world))
        for collision in world.iter("collision"):
            _set(collision, "surface/contact/collide_bitmask", "0")
        for path, element, _ in _joints(world):
            if path in paths:
                _set(element, "axis/dynamics/friction", "0")
            else:
                element.set("type", "fixed")
        for model in world.findall("model"):
            if any(path[0] == model.get("name") for path in paths):
                _weld(model, world)
        return as_text(root)


def _joints(
    owner: Element, scope: tuple[str, ...] = ()
) -> Iterator[tuple[tuple[str, ...], Element, Element]]:
    """Each joint of each model that moves: its path, its element and that of its model."""
    for model in owner.findall("model"):
        if (model.findtext("static") or "").strip().lower() not in ("1", "true"):
            path = (*scope, model.get("name", ""))
            for joint in model.findall("joint"):
                yield (*path, joint.get("name", "")), joint, model
            yield from _joints(model, path)


def _described(path: tuple[str, ...], element: Element, model: Element) -> WorldJoint:
    forced = [
        (plugin.findtext("joint_name") or "").strip()
        for plugin in model.findall("plugin")
        if _is_plugin(plugin, "ApplyJointForce")
    ]
    lower, upper, effort = (
        _number(element, f"axis/limit/{key}", default)
        for key, default in (("lower", -math.inf), ("upper", math.inf), ("effort", -1.0))
    )
    return WorldJoint(
        name=path[-1],
        path=path,
        lower=lower if lower > -_NO_LIMIT else -math.inf,
        upper=upper if upper < _NO_LIMIT else math.inf,
        effort=effort if 0 <= effort < _NO_LIMIT else math.inf,
        has_force_plugin=path[-1] in forced,
    )


def _prepared(original: Element, step_size: float) -> tuple[Element, Element]:
    root = copy.deepcopy(original)
    world = root.findall("world")[0]
    _remove(
        world,
        lambda e: (
            e.tag in _SCENERY or (e.tag == "plugin" and _IDLE_PLUGINS.search(e.get("name", "")))
        ),
    )
    if not any(_is_plugin(plugin, "Physics") for plugin in world.findall("plugin")):
        SubElement(
            world, "plugin", filename="gz-sim-physics-system", name="gz::sim::systems::Physics"
        )
    for physics in world.findall("physics") or [SubElement(world, "physics", type="dart")]:
        _set(physics, "max_step_size", repr(step_size))
        _set(physics, "real_time_factor", "0")
    return root, world


def _gives_inertia(element: Element, world: Element) -> bool:
    return element.tag == "collision" and world.find(".//inertial[@auto='true']") is not None


def _weld(model: Element, world: Element) -> None:
    joints = [*model.iter("joint"), *world.findall("joint")]
    parents, children = (
        [(joint.findtext(end) or "").strip() for joint in joints] for end in ("parent", "child")
    )
    links = {link.get("name") for link in model.findall("link")}
    bases = [name for name in parents if name in links and name not in children]
    if bases and "world" not in parents:
        weld = SubElement(model, "joint", name="arslo_weld", type="fixed")
        _set(weld, "parent", "world")
        _set(weld, "child", bases[0])


def _is_plugin(plugin: Element, system: str) -> bool:
    return plugin.get("name", "").endswith(f"::{system}")


def _remove(owner: Element, unwanted: Callable[[Element], object]) -> None:
    owner[:] = [child for child in owner if not unwanted(child)]
    for child in owner:
        if child.tag != "plugin":  # whose elements mean what it likes
            _remove(child, unwanted)


def _set(element: Element, path: str, text: str) -> None:
    for tag in path.split("/"):
        child = element.find(tag)
        element = SubElement(element, tag) if child is None else child
    element.text = text


def _number(element: Element, path: str, default: float) -> float:
    text = (element.findtext(path) or "").strip()
    try:
        return float(text) if text else default
    except ValueError:
        raise SettingsError(f"{path}: {text[:40]!r} is not a number") from None
