"""An operator's controls: the services, and the setpoint as a parameter."""

from collections.abc import Callable
from functools import partial
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.task import Future
from std_srvs.srv import Trigger

from arslo_ros import Arslo
from arslo_ros.arrays import Array
from arslo_ros.errors import ControlError
from arslo_ros.nodes.controller.checkpoints import CheckpointFile
from arslo_ros.nodes.controller.loop import Loop

__all__ = ["Controls"]

_VOID_WHILE_STOPPED = ("freeze", "resume", "fall_back")


class Controls:
    """Passes an operator's requests on to the learner."""

    def __init__(
        self, node: Node, learner: Arslo, loop: Loop, checkpoint: CheckpointFile | None
    ) -> None:
        self._node, self._learner, self._loop, self._checkpoint = node, learner, loop, checkpoint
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
            node.create_service(Trigger, f"~/{name}", partial(self._act, name, action))
            for name, action in actions.items()
        ]
        # In a group of its own, so that a slow disk cannot hold up a stop.
        group = ReentrantCallbackGroup()
        self._services.append(
            node.create_service(Trigger, "~/save", self._save, callback_group=group)
        )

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
        """Withdraw the services."""
        for service in self._services:
            self._node.destroy_service(service)

    def _act(self, name: str, action: Callable[[], None], _request: Any, response: Any) -> Any:
        try:
            action()
        except ControlError as error:
            response.success, response.message = False, str(error)
            return response
        self._loop.review()
        phase = self._learner.phase
        response.success = phase != "stopped" or name not in _VOID_WHILE_STOPPED
        rest = self._learner.status()["safe"] if response.success else "call clear or reset first"
        response.message = f"phase: {phase}" + (f"; {rest}" if rest else "")
        return response

    async def _save(self, _request: Any, response: Any) -> Any:
        if not self._checkpoint:
            response.message = "there is no file to save to: set checkpoint in the configuration"
            return response
        written = Future()
        self._checkpoint.save().add_done_callback(written.set_result)
        error = (await written).exception()
        response.success = error is None
        response.message = str(error or self._checkpoint.path)
        return response
