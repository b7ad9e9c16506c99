"""The fields of message types, from the `rosbags` library or from the classes that ROS has."""

import functools
import re
from dataclasses import make_dataclass
from typing import Any, NamedTuple, Protocol

from ...signals.messages import message_class

ANY_LENGTH = -1
# As ROS writes them: double, double[9], sequence<string<8>, 3> or std_msgs/Header.
_SPELLING = re.compile(r"(sequence<)?([\w/ ]+)(?:<\d+>)?(?:, \d+)?>?(?:\[(\d+)\])?")
_NUMBERS = {"double": "float64", "float": "float32", "boolean": "bool", "octet": "uint8"}


class Field(NamedTuple):
    """`kind` is a number's type, string, or a message's full name. An array has a `count`."""

    kind: str
    count: int | None = None  # type: ignore[assignment]


class Types(Protocol):
    """Knows some message types, by their full names."""

    def fields(self, name: str) -> list[Field]:
        """Return a type's fields, in their order."""

    def twin(self, name: str, values: list[Any]) -> Any:
        """Return something with that type's fields, which have these values, however unfit."""


class StoredTypes:
    """Those in a store of `rosbags`."""

    def __init__(self, store: Any) -> None:
        self._store = store

    def fields(self, name: str) -> list[Field]:
        """See `Types`."""
        return [_stored(*kind) for _, kind in self._store.fielddefs[name][1]]

    def twin(self, name: str, values: list[Any]) -> Any:
        """See `Types`."""
        return self._store.types[name](*values)


def _stored(kind: Any, detail: Any) -> Field:
    if kind.name in ("NAME", "BASE"):
        return Field(detail if kind.name == "NAME" else detail[0])
    return Field(_stored(*detail[0]).kind, ANY_LENGTH if kind.name == "SEQUENCE" else detail[1])


class InstalledTypes:
    """Those that ROS can import."""

    def fields(self, name: str) -> list[Field]:
        """See `Types`."""
        spellings = message_class(name).get_fields_and_field_types().values()
        # A type without fields is sent as one byte.
        return list(map(_installed, spellings)) or [Field("uint8")]

    def twin(self, name: str, values: list[Any]) -> Any:
        """See `Types`."""
        return _twin_class(name)(*values)


def _installed(spelling: str) -> Field:
    if not (match := _SPELLING.fullmatch(spelling)):
        raise KeyError(spelling)
    kind = _NUMBERS.get(match[2], match[2].replace("/", "/msg/"))
    return Field(kind, ANY_LENGTH if match[1] else int(match[3]) if match[3] else None)


@functools.cache
def _twin_class(name: str) -> type:
    fields = list(message_class(name).get_fields_and_field_types()) or ["_unused"]
    return make_dataclass(name.rpartition("/")[2], fields, namespace={"__msgtype__": name})
