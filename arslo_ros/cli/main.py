"""The `arslo` program: picks the command, and turns bad input into one message."""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence

from arslo_ros import __version__
from arslo_ros.errors import ArsloError

# Each has a module of this package with `add_arguments(parser)` and `run(arguments) -> int`.
COMMANDS = {
    "init": (
        "init.command",
        "draft a robot's configuration from its URDF, or from its running ROS graph",
    ),
    "sim": ("sim.command", "run the controller against a simulated plant, over ROS 2"),
    "check": ("check", "validate a configuration and say what it will do"),
    "ctl": ("ctl", "stop, freeze or otherwise direct a running controller, or show its status"),
    "watch": ("watch.command", "a live view of a running controller"),
    "export": ("export", "write the validated law as one file, which runs with no learner"),
    "analyze": (
        "analyze.command",
        "say what a bag or CSV file shows about the plant and its controller",
    ),
    "replay": ("replay", "run a recorded controller again and compare, step by step"),
    "plan": ("plan", "the paper's constants for a problem, and the warm-up that they require"),
    "bench": ("bench", "regret, solver and latency benchmarks"),
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status: 2 for bad input, 130 for Ctrl-C."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # an ASCII terminal cannot show ρ̄ or ±
        sys.stdout.reconfigure(errors="backslashreplace")
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="arslo", description="Learn the optimal LQR of a machine while it runs."
    )
    parser.add_argument("--version", action="version", version=f"arslo {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    try:
        for name, (home, summary) in COMMANDS.items():
            command = commands.add_parser(name, help=summary, description=summary)
            if words[:1] == [name]:  # only the chosen command pays for its imports
                module = importlib.import_module(f"arslo_ros.cli.{home}")
                module.add_arguments(command)
                command.set_defaults(run=module.run)
        arguments = parser.parse_args(words)
        status = int(arguments.run(arguments))
        sys.stdout.flush()
        return status
    except ArsloError as error:
        print(f"arslo {words[0]}: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


if __name__ == "__main__":
    sys.exit(main())
