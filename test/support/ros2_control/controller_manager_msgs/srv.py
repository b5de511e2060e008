"""Stands in for two services of ros2_control, whose generated types are in no package registry.

Each has the field names of Jazzy's .srv file, and takes no others. On the wire it is a real
service of another type, which nothing else here uses, with those fields as JSON in its text.
"""

import json
from types import SimpleNamespace

from diagnostic_msgs.srv import AddDiagnostics as SwitchController
from diagnostic_msgs.srv import SelfTest as ListControllers

__all__ = ["ListControllers", "SwitchController"]

_plain_request = SwitchController.Request.__init__


def _switch_request(
    self, *, activate_controllers=(), deactivate_controllers=(), strictness=0, activate_asap=False
):
    fields = [activate_controllers, deactivate_controllers, strictness, activate_asap]
    _plain_request(self, load_namespace=json.dumps(fields))


def _controller(name, fields):
    """`fields` is the state alone, or a mapping."""
    usual = {"type": "", "is_chained": False, "required_command_interfaces": []}
    given = {"state": fields} if isinstance(fields, str) else fields
    return SimpleNamespace(name=name, **usual | given)


SwitchController.Request.__init__ = _switch_request
SwitchController.Request.BEST_EFFORT, SwitchController.Request.STRICT = 1, 2
SwitchController.Response.ok = property(lambda self: self.success)
ListControllers.Response.controller = property(
    lambda self: [_controller(name, fields) for name, fields in json.loads(self.id).items()]
)
