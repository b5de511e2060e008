"""Calls to ros2_control's controller manager. Its types are looked up only when they are needed.

Each call is a generator that yields while it waits, so that control goes on meanwhile.
"""

import importlib
import time
from collections.abc import Generator, Sequence
from typing import Any, TypeVar

from rclpy.exceptions import InvalidServiceNameException
from rclpy.node import Node

from arslo_ros.errors import ArsloError, SettingsError

__all__ = ["ControllerManager", "ManagerError", "Waiting"]

_T = TypeVar("_T")
Waiting = Generator[None, None, _T]

_PATIENCE = 5.0  # seconds to find a service and get its answer


class ManagerError(ArsloError):
    """The controller manager does not answer, or refuses."""


class ControllerManager:
    """The manager called `name`. Raises SettingsError if its types are not installed."""

    def __init__(self, node: Node, name: str) -> None:
        self._node, prefix = node, name.rstrip("/")
        try:
            types = importlib.import_module("controller_manager_msgs.srv")
            self._list = node.create_client(types.ListControllers, f"{prefix}/list_controllers")
            self._switch = node.create_client(types.SwitchController, f"{prefix}/switch_controller")
            self._strict = types.SwitchController.Request.STRICT
        except ImportError:
            raise SettingsError(
                "handover: needs ros2_control's controller_manager_msgs, which is not installed "
                "here. Source the workspace that has it, or leave handover out"
            ) from None
        except InvalidServiceNameException:
            raise SettingsError(f"controller_manager: {name!r} is not a node's name") from None

    def states(self) -> Waiting[dict[str, str]]:
        """Return the state of each loaded controller, such as "active" or "inactive"."""
        answer = yield from _call(self._list)
        return {controller.name: controller.state for controller in answer.controller}

    def switch(self, activate: Sequence[str], deactivate: Sequence[str]) -> Waiting[None]:
        """Switch all of these in one cycle of the manager, or none."""
        answer = yield from _call(
            self._switch,
            activate_controllers=list(activate),
            deactivate_controllers=list(deactivate),
            # BEST_EFFORT would let the joints go even if nothing could take them.
            strictness=self._strict,
            activate_asap=True,
        )
        if not answer.ok:
            reason = getattr(answer, "message", "").strip()  # older releases give none
            raise ManagerError(f"the controller manager refused: {reason or 'see its log'}")

    def close(self) -> None:
        """Withdraw the clients."""
        self._node.destroy_client(self._list)
        self._node.destroy_client(self._switch)


def _call(client: Any, **fields: Any) -> Waiting[Any]:
    deadline, future = time.monotonic() + _PATIENCE, None
    try:
        while True:
            if future is None and client.service_is_ready():
                future = client.call_async(client.srv_type.Request(**fields))
            # rclpy's executor seldom gets a turn, and none while the node ends.
            header, answer = client.handle.take_response(client.srv_type.Response)
            if header is not None and _is_awaited(client, header.request_id.sequence_number):
                return answer
            if future is not None and future.done():
                return future.result()
            if time.monotonic() > deadline:
                fault = "nobody offers" if future is None else "no answer from"
                raise ManagerError(f"{fault} {client.srv_name}")
            yield
    finally:
        if future is not None:
            client.remove_pending_request(future)


def _is_awaited(client: Any, number: int) -> bool:
    try:
        client.get_pending_request(number)
    except KeyError:  # the late answer to a call that was given up
        return False
    return True
