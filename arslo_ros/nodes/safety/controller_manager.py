"""Calls to ros2_control's controller manager. Its types are looked up only when they are needed.

Each call is a generator that yields while it waits, so that control goes on meanwhile.
"""

import importlib
import importlib.util
import time
from collections.abc import Generator, Iterable, Sequence
from typing import Any, TypeVar

from rcl_interfaces.srv import GetParameters
from rclpy.exceptions import InvalidServiceNameException
from rclpy.node import Node
from rclpy.parameter import parameter_value_to_python

from arslo_ros.errors import ArsloError, SettingsError
from arslo_ros.nodes.safety.controllers import Loaded

__all__ = ["ControllerManager", "ManagerError", "Waiting", "can_ask_manager", "wait_for"]

_T = TypeVar("_T")
Waiting = Generator[None, None, _T]

_PATIENCE = 5.0  # seconds to find a service and get its answer
_POLL = 0.002  # seconds


class ManagerError(ArsloError):
    """The controller manager does not answer, or refuses."""


def can_ask_manager() -> bool:
    """Say whether the manager's types are installed."""
    return importlib.util.find_spec("controller_manager_msgs") is not None


def wait_for(call: Waiting[_T]) -> _T:
    """Return the outcome of a call, in a program that has nothing else to do."""
    try:
        while True:
            next(call)
            time.sleep(_POLL)
    except StopIteration as end:
        return end.value


class ControllerManager:
    """The manager called `name`. Raises SettingsError if its types are not installed."""

    def __init__(self, node: Node, name: str) -> None:
        self._node = node
        prefix = name.rstrip("/")
        self._space = prefix[: prefix.rfind("/") + 1]  # where its controllers' nodes are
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

    @property
    def is_there(self) -> bool:
        """Whether it has been found."""
        return bool(self._list.service_is_ready())

    def controllers(self) -> Waiting[dict[str, Loaded]]:
        """Return each loaded controller."""
        answer = yield from _call(self._list)
        return {
            each.name: Loaded(
                each.state, frozenset(each.required_command_interfaces), each.is_chained, each.type
            )
            for each in answer.controller
        }

    def parameters(self, asked: Iterable[tuple[str, str]]) -> Waiting[dict[tuple[str, str], Any]]:
        """Return the value of each node's parameter, or None where it has none of that name."""
        values, clients = {}, {}
        try:
            for node, name in asked:  # one at a time, since one that is missing spoils the answer
                if node not in clients:
                    service = f"{self._space}{node}/get_parameters"
                    clients[node] = self._node.create_client(GetParameters, service)
                answer = yield from _call(clients[node], names=[name])
                values[node, name] = next(map(parameter_value_to_python, answer.values), None)
        finally:
            for client in clients.values():
                self._node.destroy_client(client)
        return values

    def switch(self, activate: Sequence[str], deactivate: Sequence[str]) -> Waiting[None]:
        """Switch all of these in one cycle of the manager. If that fails, put back what was there.

        The manager itself deactivates first, and does not undo that if an activation fails.
        """
        try:
            yield from self._switch_strictly(activate, deactivate)
        except ManagerError as error:
            loaded = yield from self.controllers()
            active = {name for name, each in loaded.items() if each.state == "active"}
            if lost := [name for name in deactivate if name not in active]:
                yield from self._switch_strictly(
                    lost, [name for name in activate if name in active]
                )
            raise error

    def close(self) -> None:
        """Withdraw the clients."""
        self._node.destroy_client(self._list)
        self._node.destroy_client(self._switch)

    def _switch_strictly(self, activate: Sequence[str], deactivate: Sequence[str]) -> Waiting[None]:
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


def _call(client: Any, **fields: Any) -> Waiting[Any]:
    deadline = time.monotonic() + _PATIENCE
    future = None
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
