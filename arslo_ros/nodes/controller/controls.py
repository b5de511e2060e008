"""An operator's controls: the services, and the setpoint as a parameter.

Every order acts at once. One that a checkpoint keeps, or that ends what it keeps, is answered once
it is on disk. If the write fails or takes over 3 s, the answer is still a success, since the order
has acted, and its message says that the order was not saved.
"""

import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial

from rclpy.node import Node
from rclpy.parameter import Parameter

from arslo_ros import Arslo
from arslo_ros.arrays import Array
from arslo_ros.errors import ControlError
from arslo_ros.nodes.controller.answers import Answer, LateService, Reply
from arslo_ros.nodes.controller.beside_plugin import PluginLoop
from arslo_ros.nodes.controller.checkpoints import CheckpointFile
from arslo_ros.nodes.controller.loop import SamplingLoop

__all__ = ["Controls"]

_VOID_WHILE_STOPPED = ("freeze", "resume", "fall_back")
_NEVER_SAVED = ("approve", "reject")  # a checkpoint keeps no gain that waits or is on trial
_DISK_TIMEOUT = 3.0  # seconds; `arslo ctl` waits for 7, and may need 3 to find the node


class Controls:
    """Passes an operator's requests on to the learner."""

    def __init__(
        self,
        node: Node,
        learner: Arslo,
        loop: SamplingLoop | PluginLoop,
        checkpoint: CheckpointFile | None,
    ) -> None:
        self._node = node
        self._learner = learner
        self._loop = loop
        self._checkpoint = checkpoint
        self._showing = False
        actions: dict[str, Callable[[], None]] = {
            "freeze": learner.freeze,
            "resume": learner.resume,
            "fall_back": learner.fall_back,
            "stop": partial(loop.stop, "an operator called stop"),
            "clear": learner.clear,
            "reset": learner.reset,
            "revert": learner.revert,
            "approve": learner.approve,
            "reject": learner.reject,
        }
        self._services = [
            LateService(node, f"~/{name}", partial(self._act, name, action))
            for name, action in actions.items()
        ]
        self._services.append(LateService(node, "~/save", self._save))

    def tend(self) -> None:
        """Send the answers that have been waiting for the disk."""
        for service in self._services:
            service.tend()

    def set_setpoint(self, setpoint: Array) -> None:
        """Obey the parameter, unless it only shows what is being followed."""
        if not self._showing:
            self._loop.steering.hold(setpoint)

    def show_setpoint(self) -> None:
        """Bring the parameter up to date, which is too slow to do for each message."""
        setpoint = self._loop.steering.goal.tolist()
        if self._node.get_parameter("setpoint").value != setpoint:
            self._showing = True
            try:
                self._node.set_parameters([Parameter("setpoint", value=setpoint)])
            finally:
                self._showing = False

    def close(self) -> None:
        """Send the last answers, and withdraw the services."""
        self.tend()
        for service in self._services:
            service.close()

    def _act(self, name: str, action: Callable[[], None]) -> Reply:
        try:
            action()
        except ControlError as error:
            return _at_once(False, str(error))
        self._loop.review()
        phase = self._learner.phase
        if phase == "stopped" and name in _VOID_WHILE_STOPPED:
            return _at_once(False, f"phase: {phase}; call clear or reset first")
        obstacle = self._learner.status()["safe"]
        message = f"phase: {phase}" + (f"; {obstacle}" if obstacle else "")
        if not self._checkpoint or name in _NEVER_SAVED:
            return _at_once(True, message)
        if name == "stop" and self._learner.checkpoint().tripped is None:
            cause = (
                "it had stopped before control began, and such a stop is not saved in the "
                "checkpoint"
            )
            return _at_once(True, _not_saved(message, cause))
        deadline = time.monotonic() + _DISK_TIMEOUT
        return partial(_order_answer, message, self._checkpoint.save_changes(), deadline)

    def _save(self) -> Reply:
        if not self._checkpoint:
            advice = "set checkpoint in the configuration"
            return _at_once(False, f"there is no file to save to: {advice}")
        return partial(_save_answer, str(self._checkpoint.path), self._checkpoint.save())


def _at_once(success: bool, message: str) -> Reply:
    return partial(Answer, success, message)


def _order_answer(message: str, saved: Future[None], deadline: float) -> Answer | None:
    if saved.done():
        error = saved.exception()
        return Answer(True, _not_saved(message, str(error)) if error else message)
    if time.monotonic() < deadline:
        return None
    cause = f"the checkpoint is not on disk after {_DISK_TIMEOUT:g} s, and the node keeps trying"
    return Answer(True, _not_saved(message, cause))


def _save_answer(path: str, saved: Future[None]) -> Answer | None:
    if not saved.done():
        return None
    error = saved.exception()
    return Answer(error is None, str(error or path))


def _not_saved(message: str, cause: str) -> str:
    return f"{message}; the order was not saved, so a restart may forget it: {cause}"
