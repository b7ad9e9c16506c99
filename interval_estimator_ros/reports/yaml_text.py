"""Spells comments and values for the YAML files that the commands write."""

import json
import textwrap
from typing import Any

from ..settings.errors import printable
from .proposal_text import WIDTH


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
