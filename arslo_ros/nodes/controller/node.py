"""`arslo_controller`: the lifecycle node.

On SIGINT, SIGTERM, SIGHUP, SIGQUIT or a lifecycle shutdown it sends the safe command twice, saves,
and waits up to 1 s for reliable listeners to acknowledge. It exits with 0, or with 1 if that save
failed. After an error it exits with 2 for bad input and else with 1, and leaves the checkpoint as
it was last written. After a deactivation it sends the safe command once, is silent until
activated, and then applies K0 first.
"""

import gc
import sys
import time
from collections.abc import Callable
from typing import Any

from lifecycle_msgs.srv import ChangeState
from rcl_interfaces.msg import SetParametersResult
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from rclpy.parameter import Parameter

from arslo_ros.errors import SettingsError
from arslo_ros.nodes.controller.assembly import Assembly
from arslo_ros.nodes.parameters import declare_fixed, declare_settings, setting_value
from arslo_ros.nodes.ports import watch_period
from arslo_ros.nodes.running import EndRequest, ros_session, spin_promptly
from arslo_ros.nodes.safety.startup import declare_startup_time
from arslo_ros.settings.shapes import as_vector

__all__ = ["ControllerNode", "main"]

# The longest that a background thread may keep the control thread from the GIL, in seconds.
_SWITCH_INTERVAL = 1e-4
# Seconds for the answer to reach whoever asked for a shutdown; services cannot wait for an ack.
_ANSWER_TIME = 1.0


class ControllerNode(LifecycleNode):
    """Resources are made in configure; commands flow from activate until the safe one."""

    def __init__(self, stop: EndRequest) -> None:
        super().__init__("arslo_controller")
        self.last_save_failed = False
        self._stop = stop
        self._assembly: Assembly | None = None
        self._failure: Exception | None = None
        self._autostart = declare_fixed(
            self, "autostart", True, "Configure and activate without a lifecycle manager."
        )
        declare_startup_time(self)
        self._settings = declare_settings(self)
        self.add_on_set_parameters_callback(self._on_parameters)
        for service in self.services:
            if service.srv_type is ChangeState:
                service.callback = _refusing_invalid_transitions(service.callback)

    def run(self) -> None:
        """Serve until told to stop. However this ends, the safe command is the last one sent."""
        try:
            if self._autostart:
                self.trigger_configure()
                if self._failure:
                    raise self._failure
                if not self._stop.is_set():
                    self.trigger_activate()
            idle = watch_period(self._settings)
            spin_promptly(self, self._stop.is_set, self._wake, idle, self._tend)
        except BaseException:
            # After an error the last periodic checkpoint is more to be trusted than a new one.
            self._release(save=False)
            raise
        self._release()
        if self._state_machine.current_state[1] == "finalized":
            time.sleep(_ANSWER_TIME)
        else:
            self.trigger_shutdown()

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Start the solver's process, resume from the checkpoint, and connect to the topics."""
        try:
            self._assembly = Assembly(self, self._settings, self._stop.is_set)
        except Exception as error:  # rclpy would swallow it without a word
            self._failure = error
            if not self._autostart:
                self.get_logger().error(str(error))
            return TransitionCallbackReturn.FAILURE
        self._autostart = False
        self._failure = None
        self._set_setpoint(self.get_parameter("setpoint").value)
        # Collections then pass over what start-up made, and take microseconds.
        gc.collect()
        gc.freeze()
        return TransitionCallbackReturn.SUCCESS

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Begin to answer states."""
        assert self._assembly
        self._assembly.loop.activate()
        self.get_logger().info("active")
        return TransitionCallbackReturn.SUCCESS

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Send the safe command, and then nothing."""
        assert self._assembly
        self._assembly.loop.deactivate()
        return TransitionCallbackReturn.SUCCESS

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Save the checkpoint and release everything."""
        self._release()
        return TransitionCallbackReturn.SUCCESS

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Send the safe command, save, release everything and end the process."""
        self._release()
        self._stop.set()
        return TransitionCallbackReturn.SUCCESS

    def on_error(self, state: LifecycleState) -> TransitionCallbackReturn:
        """Send the safe command and go back to unconfigured."""
        self._release(save=False)
        return TransitionCallbackReturn.SUCCESS

    def _wake(self) -> None:
        if self._assembly:
            self._assembly.wake()

    def _tend(self) -> None:
        if self._assembly:
            self._assembly.tend()

    def _release(self, *, save: bool = True) -> None:
        assembly = self._assembly
        self._assembly = None
        if assembly:
            self.last_save_failed = not assembly.close(save=save)

    def _on_parameters(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            for parameter in parameters:
                if parameter.name == "setpoint":
                    self._set_setpoint(parameter.value)
        except SettingsError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _set_setpoint(self, value: Any) -> None:
        if value is None:
            raise SettingsError("setpoint: cannot be unset; give a number for each state")
        setpoint = as_vector(
            "setpoint", setting_value("setpoint", value), self._settings.n, "state"
        )
        if fault := self._settings.out_of_bounds(setpoint):
            raise SettingsError(f"setpoint: {fault}")
        if self._assembly:
            self._assembly.controls.set_setpoint(setpoint)


def _refusing_invalid_transitions(change_state: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    # rclpy raises when asked, say, to configure an active node, and that would end control.
    def answer(request: Any, response: Any) -> Any:
        try:
            return change_state(request, response)
        except RuntimeError:
            response.success = False
            return response

    return answer


def main() -> int:
    """Run the node until a signal or a lifecycle shutdown, and return the exit status."""
    sys.setswitchinterval(_SWITCH_INTERVAL)
    with ros_session() as stop:
        node = ControllerNode(stop)
        try:
            node.run()
        finally:
            node.destroy_node()
    return 1 if node.last_save_failed else 0
