"""A system of your own as a `Robot`. One that is commanded like a base is treated as one."""

import re
from dataclasses import replace

from backup_cbf_ros.core.model import Model
from backup_cbf_ros.robots.custom.named import call_function
from backup_cbf_ros.robots.custom.written import written_model
from backup_cbf_ros.robots.ground.messages import BASE, FIELDS
from backup_cbf_ros.robots.messages import Messages
from backup_cbf_ros.robots.robot import Robot
from backup_cbf_ros.robots.standstill import Standstill

FUNCTION_NAME = re.compile(r"\w+(\.\w+)*:\w+")


def _messages(model: Model) -> Messages:
    """A base's, if the model has a servo and they have a field for all its values."""
    has_fields = {*model.states} <= {*FIELDS[BASE.state]} and {*model.inputs} <= {
        *FIELDS[BASE.command]
    }
    return BASE if model.servo and has_fields else Messages(fields=FIELDS)


WRITTEN = Robot(written_model, messages=_messages, standstill=Standstill)
FUNCTION = replace(WRITTEN, build=lambda values: call_function(values["system.model"]))
