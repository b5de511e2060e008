"""`arslo ctl`: call a service of a running controller, or show its status."""

import argparse
import json
import math
import re
import sys
from collections.abc import Iterator, Mapping

from arslo_ros.errors import SettingsError
from arslo_ros.nodes.programs import require_ros
from arslo_ros.settings.text import printable

__all__ = ["add_arguments", "full_name", "run"]

ACTIONS = {
    "status": "show the diagnostics, and any gain that waits for approval",
    "stop": "send the safe command, until clear or reset",
    "clear": "end a stop, and keep what was learned",
    "freeze": "keep the validated gain, and pause the noise and learning",
    "resume": (
        "continue after freeze, fall_back or a stuck sensor, or after a break in control if "
        "auto_resume is false"
    ),
    "fall_back": "apply today's controller until resume",
    "revert": "go back to an earlier validated gain, and freeze. It skips gains within 30% of this",
    "approve": "begin the trial of the gain that waits for approval",
    "reject": "discard the gain that waits for approval",
    "save": "write the checkpoint now",
    "reset": "forget all that was learned, and warm up again",
}
_EXIT = "exit status: 0 if it was done, 1 if the controller refused, 2 if it was not reached"
_TABLES = {"proposal", "states", "commands"}  # too long for a line
_LONGEST_NAME = 200  # with a service's name added, ROS takes little more


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    actions = (f"  {name:10} {meaning}" for name, meaning in ACTIONS.items())
    parser.epilog = "\n".join(["actions:", *actions, "", _EXIT])
    parser.add_argument(
        "action",
        type=lambda word: word.lower().replace("-", "_"),
        choices=ACTIONS,
        metavar="ACTION",
        help="one of the actions below",
    )
    parser.add_argument(
        "--node",
        default="/arslo_controller",
        metavar="NAME",
        help="the controller, with its namespace if it has one (default: %(default)s)",
    )
    parser.add_argument(
        "--timeout",
        type=float,
        default=7.0,  # DDS announces a node every 3 s, and one announcement may be lost
        metavar="SECONDS",
        help="seconds to wait for the controller (default: %(default)g)",
    )


def run(arguments: argparse.Namespace) -> int:
    """Print the controller's answer. Return 1 if that is a refusal."""
    action = arguments.action
    name = full_name(arguments.node)
    timeout = arguments.timeout
    if not 0 < timeout < math.inf:
        raise SettingsError(f"--timeout: got {timeout:g}; give a number of seconds above 0")
    require_ros()
    from arslo_ros.nodes.clients.remote import RemoteController, visit

    with visit("arslo_ctl") as visitor:
        controller = RemoteController(visitor, name, timeout)
        if action == "status":
            level, message, values = controller.status()
            print(printable("\n".join([f"{name}: {level}: {message}", *_details(name, values)])))
            return 0
        obeyed, message = controller.trigger(action)
        if obeyed:
            print(printable(f"{name}: {action} done; {message}"), flush=True)
        else:
            print(printable(f"{name} refused {action}: {message}"), file=sys.stderr)
        return 0 if obeyed else 1


def full_name(given: str) -> str:
    """Return the name of a node from the root. Raises SettingsError."""
    name = "/" + given.strip().strip("/")
    if len(name) > _LONGEST_NAME or not re.fullmatch(r"(/[A-Za-z_]\w*)+", name, re.ASCII):
        raise SettingsError(
            f"--node: {given[:80]!r} is not a node's name; give one like /left/arslo_controller"
        )
    return name


def _details(name: str, values: Mapping[str, str]) -> Iterator[str]:
    width = max(map(len, values), default=0)
    for key in sorted(values.keys() - _TABLES, key=lambda key: (key != "phase", key)):
        yield f"  {key:{width}}  {values[key]}"
    if gain := json.loads(values.get("proposal", "null")):
        yield "\nA gain waits for approval. For u = K x, K is"
        yield from ("  " + " ".join(f"{entry:10.4g}" for entry in row) for row in gain)
        yield f"Answer with `arslo ctl approve --node {name}`, or with reject."
