"""Spells comments and values for the YAML files that the commands write."""

import json
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ..settings.errors import printable
from .proposal_text import WIDTH


class Section(NamedTuple):
    """A group of settings, with the sentences that go above it."""

    name: str
    comments: Sequence[str]
    values: Mapping[str, Any]

    def lines(self) -> list[str]:
        """Return none if it has no values."""
        values = [f"      {key}: {spelled(value)}" for key, value in self.values.items()]
        return values and ["", *comment(" ".join(self.comments), 4), f"    {self.name}:", *values]


def comment(text: str, indent: int) -> list[str]:
    """Return the lines of a comment."""
    prefix = " " * indent + "# "
    return [prefix + line for line in textwrap.wrap(printable(text), WIDTH - len(prefix))]


def spelled(value: Any) -> str:
    """Spell a value so that ROS and PyYAML read it alike. A tuple of one stands for its entry."""
    if isinstance(value, tuple) and len(value) == 1:
        return spelled(value[0])
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(spelled, value))}]"
    if isinstance(value, float):
        # PyYAML reads an exponent as a part of a number only after a decimal point.
        digits, e, exponent = repr(float(value)).partition("e")
        return f"{digits}{'' if '.' in digits else '.0'}{e}{exponent}"
    return "".join(map(_escaped, json.dumps(value, ensure_ascii=False)))


def _escaped(letter: str) -> str:
    """JSON leaves some control characters as they are, which YAML refuses or takes for a break."""
    if letter.isprintable():
        return letter
    return f"\\U{ord(letter.encode(errors='replace').decode()):08x}"
