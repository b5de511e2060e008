"""`arslo watch`: a live view of the running controllers."""

from arslo_ros.cli.watch.command import add_arguments, run

__all__ = ["add_arguments", "run"]
