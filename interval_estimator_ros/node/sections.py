"""The estimators that a YAML file asks for."""

from pathlib import Path
from typing import Any, NamedTuple

from rclpy.exceptions import NameValidationException
from rclpy.validate_namespace import validate_namespace
from rclpy.validate_node_name import validate_node_name

from ..settings.errors import InputError, shown
from ..settings.parameter_file import ParameterFile


class Section(NamedTuple):
    """One node to start. With no namespace of its own, it takes that of its process."""

    namespace: str
    name: str
    values: dict[str, Any]


def sections(config: str, name: str, namespace: str) -> list[Section]:
    """Return every estimator of the file, or only the one named. Their values are not checked."""
    found = []
    for full_name, values in ParameterFile(Path(config).expanduser()).nodes(name, namespace):
        prefix, _, last = full_name.rpartition("/")
        try:
            validate_namespace(prefix or "/")
            validate_node_name(last)
        except NameValidationException:
            raise InputError(
                f"{shown(full_name)} cannot name a node: each part of a name is letters, digits "
                "and underscores, and does not begin with a digit"
            ) from None
        found.append(Section(prefix, last, values))
    return found
