"""The settings table as a node's ROS parameters."""

import itertools
import sys
from collections.abc import Callable, Mapping
from typing import Any

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.node import Node
from rclpy.parameter import Parameter

from ..settings.checking import belongs_to_ros, checked, converted, plain
from ..settings.definitions import EXPECT, TABLE, Setting, Settings, expectation
from ..settings.errors import InputError
from ..settings.parameter_file import ParameterFile
from ..settings.value_types import FLAG


class Parameters:
    """Declares the settings, and calls `changed` with each set of live changes that is valid.

    The node must declare its overrides automatically. Otherwise a misspelt key goes unnoticed.
    They overrule `from_file`, if there is one. Those that are no settings are then left alone,
    since a robot's launch file may give a parameter to all of its nodes.
    """

    def __init__(
        self, node: Node, from_file: Mapping[str, Any] | None, changed: Callable[[Settings], None]
    ) -> None:
        self._node, self._changed = node, changed
        overrides = {
            key: parameter.value
            for key, parameter in node.get_parameters_by_prefix("").items()
            if not belongs_to_ros(key)
            and (from_file is None or key in TABLE or key.startswith(EXPECT))
        }
        given = {**(from_file or {}), **overrides}
        if from_file is None and "output" not in given:
            _check_node_name(node, given)
        self.settings = checked(given)
        self._values = converted(given)
        for key in overrides:
            node.undeclare_parameter(key)
        rows = (*TABLE.values(), *map(expectation, self.settings.quantity_names))
        self._rows = {row.key: row for row in rows}
        for key, row in self._rows.items():
            value = plain(self._values.get(key, row.default))
            node.declare_parameter(key, value, _descriptor(row), ignore_override=True)
        if FLAG.checked("use_sim_time", given.get("use_sim_time", False)):
            node.undeclare_parameter("use_sim_time")
            node.declare_parameter("use_sim_time", True)  # an override still wins
        node.add_on_set_parameters_callback(self._on_set)
        if hasattr(node, "add_pre_set_parameters_callback"):  # not on Humble
            node.add_pre_set_parameters_callback(lambda given: list(map(self._retyped, given)))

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

    def _retyped(self, parameter: Parameter) -> Parameter:
        """Store `1` or "5e-06" as the real that it means, so that rqt keeps the right editor."""
        try:
            value: Any = plain(self._rows[parameter.name].kind.convert(parameter.value))
        except (KeyError, ValueError):
            return parameter
        return Parameter(parameter.name, value=value)


def _check_node_name(node: Node, given: Mapping[str, Any]) -> None:
    """ROS passes over the sections of other nodes in silence. Raise an InputError if it has."""
    name = node.get_fully_qualified_name()
    for option, path in itertools.pairwise(sys.argv):
        sections = ParameterFile(path).names if option == "--params-file" else []
        if sections and name not in sections:
            raise InputError(
                f"output is missing: this node is {name}, but {path} has sections only for "
                f"{', '.join(sections)}. Rename the node with -r __node:=NAME, give a file whose "
                f"top key is /** or {name}, or start every section with --config {path}"
            )
    if not given:
        raise InputError(
            "output is missing, and so is every other setting: give a YAML file whose top key "
            f"is /** or {name}"
        )


def _descriptor(row: Setting) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(
        description=row.description,
        additional_constraints=row.kind.rule,
        read_only=not row.live,
        dynamic_typing=True,
    )
    if row.kind.limits and row.default != ():  # an empty list is stored as text
        least, most = row.kind.limits
        if isinstance(least, int):
            descriptor.integer_range = [IntegerRange(from_value=least, to_value=most, step=1)]
        else:
            descriptor.floating_point_range = [FloatingPointRange(from_value=least, to_value=most)]
    return descriptor
