"""The settings table as a node's ROS parameters."""

from collections.abc import Callable
from typing import Any

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.node import Node
from rclpy.parameter import Parameter

from ..settings.definitions import (
    TABLE,
    Setting,
    Settings,
    belongs_to_ros,
    checked,
    converted,
    plain,
)
from ..settings.errors import InputError


class Parameters:
    """Declares the settings, and calls `changed` with each set of live changes that is valid.

    The node must declare its overrides automatically. Otherwise a misspelt key goes unnoticed.
    """

    def __init__(self, node: Node, changed: Callable[[Settings], None]) -> None:
        self._node, self._changed = node, changed
        given = {
            key: parameter.value
            for key, parameter in node.get_parameters_by_prefix("").items()
            if not belongs_to_ros(key)
        }
        if not given:
            raise InputError(
                "output is missing, and so is every other setting: give a YAML file whose top key "
                f"is /** or {node.get_fully_qualified_name()}"
            )
        self.settings = checked(given)
        self._values = converted(given)
        for key in given:
            node.undeclare_parameter(key)
        for key, row in TABLE.items():
            value = plain(self._values[key])
            node.declare_parameter(key, value, _descriptor(row), ignore_override=True)
        node.add_on_set_parameters_callback(self._on_set)
        if hasattr(node, "add_pre_set_parameters_callback"):  # not on Humble
            node.add_pre_set_parameters_callback(lambda given: [_retyped(p) for p in given])

    def _on_set(self, parameters: list[Parameter]) -> SetParametersResult:
        given = {parameter.name: parameter.value for parameter in parameters}
        simulated = self._node.get_parameter("use_sim_time").value
        if given.get("use_sim_time", simulated) != simulated:
            return SetParametersResult(reason="use_sim_time can be set only at the start")
        values = {**self._values, **given}
        try:
            self.settings = checked(values)
        except InputError as error:
            return SetParametersResult(reason=str(error))
        self._values = values
        self._changed(self.settings)
        return SetParametersResult(successful=True)


def _descriptor(row: Setting) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(
        description=row.description,
        additional_constraints=row.kind.rule,
        read_only=not row.live,
        dynamic_typing=True,
    )
    if row.kind.limits:
        least, most = row.kind.limits
        if isinstance(least, int):
            descriptor.integer_range = [IntegerRange(from_value=least, to_value=most, step=1)]
        else:
            descriptor.floating_point_range = [FloatingPointRange(from_value=least, to_value=most)]
    return descriptor


def _retyped(parameter: Parameter) -> Parameter:
    """Store `1` or "5e-06" as the real that it means, so that rqt keeps the right editor."""
    try:
        value: Any = plain(TABLE[parameter.name].kind.convert(parameter.value))
    except (KeyError, ValueError):
        return parameter
    return Parameter(parameter.name, value=value)
