"""`arslo init`: draft a robot's configuration, with its parts for ros2_control and MoveIt.

It needs neither ROS nor MuJoCo. Where the URDF could not be read again, as after --live, a pipe or
xacro with arguments, that is written too.
"""

import argparse
import os
import re
import shlex
import sys
from pathlib import Path
from typing import Any

from arslo_ros.cli.export import law_beside
from arslo_ros.cli.init.files import refuse_to_overwrite, write_files
from arslo_ros.cli.invocation import program
from arslo_ros.control.arslo import Arslo
from arslo_ros.drafting.draft import Draft, make_draft
from arslo_ros.drafting.figures import GUESS
from arslo_ros.drafting.request import Graph, Request
from arslo_ros.drafting.writing.configuration import configuration_text
from arslo_ros.drafting.writing.controllers import controllers_text, moveit_text
from arslo_ros.errors import SettingsError
from arslo_ros.nodes.programs import require_ros
from arslo_ros.robot.document import urdf_text
from arslo_ros.robot.reading import parse_robot
from arslo_ros.settings.document import parse_document
from arslo_ros.settings.listener import INTERFACES
from arslo_ros.settings.model import Settings
from arslo_ros.settings.text import printable

__all__ = ["add_arguments", "run"]

_ROS_NAME = re.compile(r"[A-Za-z_]\w*", re.ASCII)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's flags."""
    # So that `--pose -0.5,1` is a value, and no flag.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    add = parser.add_argument
    add("--urdf", metavar="FILE", help="the robot's URDF or xacro file; its meshes are not read")
    add("--live", action="store_true", help="listen to the running robot, sending no commands")
    add("xacro", nargs="*", metavar="NAME:=VALUE", help="arguments of a xacro file")
    add(
        "-o",
        "--output",
        default="robot.yaml",
        metavar="FILE",
        help="the configuration to write (default: %(default)s)",
    )
    add(
        "--controllers",
        metavar="FILE",
        help="the file of ros2_control parameters to write (default: *_controllers.yaml)",
    )
    add("--force", action="store_true", help="replace files that exist")
    add = parser.add_argument_group(
        "what you know of the robot", "Each list takes one number for all joints, or one for each."
    ).add_argument
    add("--interface", choices=INTERFACES, help="the kind of command that the drives take")
    add("--joints", type=_names, metavar="A,B,…", help="the joints to drive; * matches any text")
    add("--passive", type=_names, metavar="A,B,…", help="joints with no motor, such as a pole")
    add(
        "--pose",
        type=_numbers,
        metavar="A,B,…",
        help="the pose to hold, in rad or m, with passive joints last",
    )
    add("--kp", type=_numbers, metavar="A,B,…", help="the P gains of today's controller")
    add("--kd", type=_numbers, metavar="A,B,…", help="the D gains of today's controller")
    add("--ki", type=_numbers, metavar="A,B,…", help="the I gains of today's controller")
    add(
        "--error",
        type=_numbers,
        metavar="A,B,…",
        help="the largest position error that you would accept, which sets Q",
    )
    add(
        "--effort-limit",
        type=_numbers,
        metavar="A,B,…",
        help="each drive's largest effort (default: the URDF's)",
    )
    add(
        "--acceleration-limit",
        type=_numbers,
        metavar="A,B,…",
        help="the driver's acceleration limit, in rad/s²",
    )
    add("--jerk-limit", type=_numbers, metavar="A,B,…", help="the driver's jerk limit, in rad/s³")
    add(
        "--armature",
        type=_numbers,
        metavar="A,B,…",
        help="each rotor's inertia, times the square of its gear ratio",
    )
    add("--period", type=float, metavar="SECONDS", help="seconds between commands")
    add(
        "--gravity-compensated",
        action=argparse.BooleanOptionalAction,
        help="whether the drives carry the robot's weight themselves, as Franka's do",
    )
    add = parser.add_argument_group("the ROS graph").add_argument
    add("--namespace", default="", metavar="NAME", help="the namespace of the robot's topics")
    add(
        "--state-topic",
        metavar="TOPIC",
        help="the topic of the joint states (default: the fastest)",
    )
    add("--plugin", action="store_true", help="run the law inside ros2_control, not over topics")
    add("--listener", metavar="NAME", help="the controller that is to take the commands")
    add("--handover", metavar="NAME", help="the controller that owns the joints today")
    add(
        "--wait",
        type=float,
        default=10.0,
        metavar="SECONDS",
        help="how long --live listens (default: 10)",
    )


def run(arguments: argparse.Namespace) -> int:
    """Write the files, and say what is in them and what to do next."""
    request = _request(arguments)
    output = Path(arguments.output).expanduser()
    if not output.name or output.is_dir():
        raise SettingsError(f"--output: {output} is a folder. Name a file, such as robot.yaml.")
    controllers = output.with_name(f"{output.stem}_controllers.yaml")
    controllers = Path(arguments.controllers).expanduser() if arguments.controllers else controllers
    graph = _listen(request, arguments) if arguments.live else None
    source = arguments.urdf or f"{request.namespace}/robot_description"
    try:
        text = urdf_text(source, arguments.xacro) if arguments.urdf else graph and graph.description
        draft = make_draft(parse_robot(text) if text else None, request, graph)
    except SettingsError as error:
        named = str(error).startswith("--") or not (arguments.urdf or (graph and graph.description))
        raise SettingsError(printable(str(error) if named else f"{source}: {error}")) from None
    origins = [Path(source).name] if arguments.urdf else []
    if graph:
        origins.append("its graph")
    origin = " and ".join(origins)
    plant = arguments.urdf
    copies = []
    if text and (arguments.xacro or not _can_be_read_again(plant)):
        plant = str(output.with_name(f"{output.stem}.urdf"))
        copies.append((Path(plant), text))
    learned = f"{output.stem}_learned.json"
    configuration = configuration_text(draft, origin, _path_from(output, plant or ""), learned)
    _check_reads_back(configuration, draft)
    law = law_beside(output)
    parameters = controllers_text(draft, output.name, os.path.abspath(law))
    files = [(output, configuration), (controllers, parameters), *copies]
    uses = ["for ros2_control", *("the robot's plain URDF" for _ in copies)]
    if draft.machine.is_arm:
        files.append((output.with_name(f"{output.stem}_moveit.yaml"), moveit_text(draft)))
        uses.append("for MoveIt")
    laws = [(law, "")] if request.plugin else []
    refuse_to_overwrite(files + laws, arguments.urdf, force=arguments.force)
    write_files(files)
    if request.plugin:
        Arslo.from_file(output).export(law)
        uses.append("today's controller, as a law for the plugin")
    others = dict(zip((path for path, _ in files[1:] + laws), uses, strict=True))
    print(printable("\n".join(_report(draft, output, configuration, others, plant))))
    return 0


def _can_be_read_again(urdf: str | None) -> bool:
    """/dev/stdin may be a plain file now, and is another one later."""
    return bool(urdf and Path(urdf).expanduser().is_file() and not urdf.startswith("/dev/"))


def _path_from(output: Path, urdf: str) -> str:
    """A URDF in the configuration's folder moves with it. Any other stays where it is."""
    path = Path(urdf).expanduser().absolute()
    folder = output.absolute().parent
    return os.fspath(path.relative_to(folder) if path.is_relative_to(folder) else path)


def _names(text: str) -> list[str]:
    names = (name.strip(" \"'") for name in text.strip("[] ").split(","))
    return [name for name in names if name]


def _numbers(text: str) -> list[float]:
    try:
        words = re.split(r"\s*,\s*|\s+", text.replace("−", "-").strip("[](), "))
        return [float(word) for word in words]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list like 20,8.5") from None


def _request(arguments: argparse.Namespace) -> Request:
    if odd := [word for word in arguments.xacro if ":=" not in word or not arguments.urdf]:
        raise SettingsError(
            f"{odd[0]} is not understood. Give the robot as --urdf FILE, a list with commas and "
            "no spaces, and a xacro file's arguments as NAME:=VALUE."
        )
    if not (arguments.urdf or arguments.live):
        raise SettingsError("give --urdf FILE, or --live for a robot that is running.")
    if not 0 < arguments.wait < 1e6:
        raise SettingsError(f"--wait: got {arguments.wait:g}; give a number of seconds above 0")
    if arguments.plugin and arguments.listener:
        raise SettingsError("--listener: the plugin needs none. Leave one of the two flags out.")
    if arguments.joints == []:
        raise SettingsError("--joints: name at least one, or leave the flag out.")
    spaces = [part for part in arguments.namespace.split("/") if part]
    given: dict[str, Any] = dict(vars(arguments), namespace="".join(f"/{part}" for part in spaces))
    for flag in ("namespace", "listener", "handover"):
        for name in spaces if flag == "namespace" else filter(None, [given[flag]]):
            if not _ROS_NAME.fullmatch(name):
                raise SettingsError(f"--{flag}: {name!r} is not a name of letters, digits and _.")
    if topic := arguments.state_topic:
        if not all(_ROS_NAME.fullmatch(part) for part in topic.removeprefix("/").split("/")):
            raise SettingsError(f"--state-topic: {topic!r} is not a topic, such as /joint_states.")
        given["state_topic"] = topic if topic.startswith("/") else f"{given['namespace']}/{topic}"
    return Request(**{key: given[key] for key in Request.__dataclass_fields__})


def _listen(request: Request, arguments: argparse.Namespace) -> Graph:
    require_ros()
    from arslo_ros.nodes.preflight.discovery import discover

    print(f"Listening for up to {arguments.wait:g} s ...", file=sys.stderr)
    return discover(request, arguments.wait, with_description=not arguments.urdf)


def _check_reads_back(text: str, draft: Draft) -> None:
    """A file that the nodes would refuse, or misread, is not written."""
    settings = Settings.parse(parse_document(text, "the draft"), "the draft")
    for joint, signal in zip(draft.machine.joints, settings.state, strict=False):
        if signal.partition(":")[2] != f"{joint.name}.position":
            raise SettingsError(f"no signal can name the joint {joint.name!r}. Rename it.")


def _report(
    draft: Draft, output: Path, text: str, others: dict[Path, str], plant: str | None
) -> list[str]:
    """`others` says what each other file is for. The first is that of ros2_control."""
    # The manager opens that file itself, from a folder of its own.
    controllers = shlex.quote(os.path.abspath(next(iter(others))))
    machine, control = draft.machine, draft.control
    driven = ", ".join(machine.roles.driven)
    passive = ", ".join(machine.roles.passive)
    config = shlex.quote(os.fspath(output))
    wiring = draft.wiring
    chain = f"{wiring.plugin} {wiring.trajectory_controller}"
    spawned = chain if wiring.plugin else shlex.quote(wiring.listener.name)
    if wiring.manager != "/controller_manager":
        spawned += f" --controller-manager {wiring.manager}"
    sim = f"  {program()} sim --plant {shlex.quote(plant or '')} --config {config}"
    if any(control.armature):
        sim += f" --armature {','.join(f'{rotor:.3g}' for rotor in control.armature)}"
    return [
        f"Wrote {output}: it drives {driven} by {machine.interface}"
        f"{f' and watches {passive}' if passive else ''}, every {control.period.value:g} s.",
        *(f"Wrote {path}, {use}." for path, use in others.items()),
        "",
        *(f"note     {note}" for note in draft.notes),
        *(f"warning  {warning}" for warning in draft.warnings),
        f"note     {text.count(f': {GUESS}')} lines are marked "
        f"{GUESS}. Read them before the robot moves.",
        "",
        "Next:",
        f"  {program()} check {config}",
        *([sim] if plant else []),
        *([f"  {program()} export {config}  # after any edit"] if wiring.plugin else []),
        f"  ros2 run controller_manager spawner {spawned} --inactive --param-file {controllers}",
        f"  {program()} check {config} --live",
        f"  ros2 launch arslo_ros hardware.launch.py config:={config}",
    ]
