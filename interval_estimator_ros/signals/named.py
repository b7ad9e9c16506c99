"""A signal as a user named it, read once, so that nothing later has to look at its text."""

from collections.abc import Container
from enum import Enum, auto
from typing import NamedTuple

from .parsing import Signal, layers


class Quantity(Enum):
    """What a source's name says that it measures."""

    POSITION = auto()
    VELOCITY = auto()


# Parts of names. Those without a quantity only look like one of the others.
_WORDS = {
    **dict.fromkeys(("level", "angular", "ange", "controll"), None),
    **dict.fromkeys(("vel", "speed", "rate", "rpm", "twist", "gyro"), Quantity.VELOCITY),
    **dict.fromkeys(("pos", "ang", "theta", "yaw", "pitch", "roll", "heading"), Quantity.POSITION),
}


class NamedSignal(NamedTuple):
    """A source inside any number of functions."""

    layers: tuple[str, ...]
    """The whole text, and then what is inside each function."""
    functions: tuple[str, ...] = ()
    """The outermost first."""

    @classmethod
    def of(cls, signal: Signal) -> "NamedSignal":
        """Return a signal as a recording has read it."""
        return cls(layers(signal), tuple(call.name for call in reversed(signal.calls)))

    @property
    def text(self) -> str:
        """As it is written in the settings."""
        return self.layers[0]

    @property
    def source(self) -> str:
        """The path or the column."""
        return self.layers[-1]

    @property
    def outermost(self) -> str:
        """The name of that function, or nothing."""
        return self.functions[0] if self.functions else ""

    @property
    def joint(self) -> str:
        """The first name by which the source chooses an entry, or nothing."""
        keys = (each.partition("]")[0].strip("'\"") for each in self.source.split("[")[1:])
        return next((each for each in keys if each and not each.isdigit()), "")

    @property
    def quantity(self) -> Quantity | None:
        """The last word that tells counts, as in /velocity_controller/state.position."""
        if "rate" in self.functions:
            return Quantity.VELOCITY
        # A joint's name says nothing of the quantity.
        name = " ".join(each.rpartition("]")[2] for each in self.text.lower().split("["))
        for word in (each for each, quantity in _WORDS.items() if not quantity):
            name = name.replace(word, " ")
        last = max(_WORDS, key=name.rfind)
        return _WORDS[last] if last in name else None

    def within(self, function: str, *numbers: str) -> "NamedSignal":
        """Return it inside another function."""
        text = f"{function}({', '.join([self.text, *numbers])})"
        return NamedSignal((text, *self.layers), (function, *self.functions))

    def without(self, functions: Container[str]) -> "NamedSignal":
        """Return it without its outermost functions, as far as they have these names."""
        if self.outermost not in functions:
            return self
        return NamedSignal(self.layers[1:], self.functions[1:]).without(functions)

    def without_any(self, function: str) -> "NamedSignal":
        """Return it without that function, however deep within others it is."""
        if function not in self.functions:
            return self
        depth = self.functions.index(function)
        call, inside = self.layers[depth : depth + 2]
        outer = (each.replace(call, inside, 1) for each in self.layers[:depth])
        functions = self.functions[:depth] + self.functions[depth + 1 :]
        return NamedSignal((*outer, *self.layers[depth + 1 :]), functions).without_any(function)
