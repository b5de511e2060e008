"""Small URDFs of made-up robots, and the drafts that `arslo init` makes of them."""

import yaml

from arslo_ros.drafting.draft import make_draft
from arslo_ros.drafting.request import Request
from arslo_ros.drafting.writing.configuration import configuration_text
from arslo_ros.robot.reading import parse_robot
from arslo_ros.settings.document import parse_document
from arslo_ros.settings.listener import name_mismatch
from arslo_ros.settings.model import Settings
from arslo_ros.settings.review.cautions import cautions

G = 9.81


def link(name, mass=1.0, centre="0 0 0", inertia=0.01, inside=""):
    moments = f'ixx="{inertia}" iyy="{inertia}" izz="{inertia}" ixy="0" ixz="0" iyz="0"'
    inertial = (
        f'<inertial><origin xyz="{centre}"/><mass value="{mass}"/><inertia {moments}/></inertial>'
    )
    return f'<link name="{name}">{inertial if mass else ""}{inside}</link>\n'


def joint(
    name, parent, child, kind="revolute", at="0 0 0", axis="0 -1 0", rpy="0 0 0", inside=None
):
    inside = limit() if inside is None else inside
    return (
        f'<joint name="{name}" type="{kind}"><parent link="{parent}"/><child link="{child}"/>'
        f'<origin xyz="{at}" rpy="{rpy}"/><axis xyz="{axis}"/>{inside}</joint>\n'
    )


def limit(lower=-2, upper=2, effort=40, velocity=3):
    return f'<limit lower="{lower}" upper="{upper}" effort="{effort}" velocity="{velocity}"/>'


def robot(*parts):
    return f'<?xml version="1.0"?>\n<robot name="made_up">\n{"".join(parts)}</robot>\n'


def control(plugin="mock/System", **commands):
    """A <ros2_control> element. Each joint has its command interface, or None."""
    states = '<state_interface name="position"/><state_interface name="velocity"/>'
    inside = f"<hardware><plugin>{plugin}</plugin></hardware>"
    for name, kind in commands.items():
        command = f'<command_interface name="{kind}"/>' if kind else ""
        inside += f'<joint name="{name}">{command}{states}</joint>'
    return f'<ros2_control name="c">{inside}</ros2_control>'


MESH = '<collision><geometry><mesh filename="package://nowhere/arm.dae"/></geometry></collision>'
FINGER = limit(0, 0.04, 20, 0.2)
# Stretched along x at 0. Its hand and fingers weigh 0.4 kg, at 0.7 m from the shoulder.
ARM_PARTS = (
    link("world", 0),
    link("base", 3),
    joint("mount", "world", "base", "fixed"),
    link("upper", 2, "0.2 0 0", 0.03, MESH),
    joint("shoulder", "base", "upper", at="0 0 0.3"),
    link("fore", 1, "0.15 0 0", 0.01, MESH),
    joint("elbow", "upper", "fore", at="0.4 0 0", inside=limit(-2.5, 1.5, 20, 4)),
    link("hand", 0.3, inertia=0.001),
    joint("flange", "fore", "hand", "fixed", at="0.3 0 0"),
    link("left", 0.05, inertia=1e-5),
    joint("finger_left", "hand", "left", "prismatic", axis="0 1 0", inside=FINGER),
    link("right", 0.05, inertia=1e-5),
    joint(
        "finger_right", "hand", "right", "prismatic", inside=FINGER + '<mimic joint="finger_left"/>'
    ),
)
ARM = robot(*ARM_PARTS)
ARM_WEIGHT = [G * (2 * 0.2 + 0.55 + 0.4 * 0.7), G * (0.15 + 0.4 * 0.3)]

CARTPOLE_PARTS = (
    link("rail", 0),
    link("cart", 1),
    joint("slider", "rail", "cart", "prismatic", axis="1 0 0", inside=limit(-1, 1, 30, 4)),
    link("pole", 0.2, "0 0 0.4", 0.01),
    joint("hinge", "cart", "pole", "continuous", axis="0 1 0", inside=""),
)
CARTPOLE = robot(*CARTPOLE_PARTS)


def chain(random, joints, masses=True):
    """An arm whose every axis, offset, mass and kind of joint is drawn."""

    def words(size):
        return " ".join(f"{x:.3f}" for x in random.uniform(-size, size, 3))

    parts = [link("l0", 0)]
    for i in range(1, joints + 1):
        kind = random.choice(["revolute", "revolute", "continuous", "prismatic"])
        reach = 0.3 if kind == "prismatic" else 2.5
        mass, bounds = random.uniform(0.5, 4) * masses, limit(-reach, reach, 300, 3)
        parts += [
            link(f"l{i}", mass, words(0.1), random.uniform(0.004, 0.01) * mass),
            joint(f"j{i}", f"l{i - 1}", f"l{i}", kind, words(0.25), words(1), words(3), bounds),
        ]
    return robot(*parts)


def saved(folder, text, name="robot.urdf"):
    (folder / name).write_text(text, encoding="utf-8")
    return str(folder / name)


def draft(urdf, graph=None, **wishes):
    return make_draft(urdf and parse_robot(urdf), Request(**wishes), graph)


def written(urdf, graph=None, **wishes):
    """The file's values, which any YAML reader gets alike and `arslo check` does not warn of."""
    text = configuration_text(draft(urdf, graph, **wishes), "a test")
    values = parse_document(text, "the draft")
    assert values == yaml.safe_load(text)
    settings = Settings.parse(values)
    # Only a URDF gives bounds, and only a running listener can belie its name.
    assert [text for text in cautions(settings, values) if urdf or ": none for" not in text] == []
    assert graph or not name_mismatch(settings)
    return values
