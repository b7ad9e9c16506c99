"""A signal's text: a source, such as a field path or a column, inside any number of functions."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from ..settings.errors import InputError, shown
from .functions import POINTWISE, WITH_LIMITS
from .quaternions import ANGLES, COMPONENTS

NAMES = (*POINTWISE, *WITH_LIMITS, "slew", "rate", "unwrap", *ANGLES)
# Far above real use. It keeps the time to read a signal in proportion to its length.
_MAX_DEPTH = 16
_CALL = re.compile(r"(\w+)\s*\((.*)\)")


class Call(NamedTuple):
    """One function, with the numbers that follow its signal."""

    name: str
    numbers: tuple[float, ...] = ()


class Signal(str):
    """A signal's text, which also remembers how it was read."""

    __slots__ = ("calls", "source")

    source: str
    """The path or column inside all the functions."""
    calls: tuple[Call, ...]
    """The innermost first."""

    @property
    def angle(self) -> Callable[[float, float, float, float], float] | None:
        """If the source is a quaternion, what turns its w, x, y and z into the value to pass on."""
        return ANGLES.get(self.calls[0].name) if self.calls else None

    @property
    def spellings(self) -> list[tuple[str, ...]]:
        """The columns that may hold the source. A quaternion takes four, with w first."""
        if not self.angle:
            return [(self.source,)]
        return [
            tuple(f"{self.source}.{name}" for name in COMPONENTS),
            tuple(f"{self.source}[{index}]" for index in range(len(COMPONENTS))),
        ]


def parse(text: str) -> Signal:
    """Read everything that looks like a function as one. A `Signal` stays as it was read."""
    return text if isinstance(text, Signal) else list(_readings(text))[-1]


def layers(signal: Signal) -> tuple[str, ...]:
    """Return the text, and then what is inside each of its functions, down to the source."""
    return tuple(each.source for each in islice(_readings(signal), len(signal.calls) + 1))


def parse_for_table(signals: Sequence[str], is_column: Callable[[str], bool]) -> list[Signal]:
    """Read the inputs and then the output, for a table that may have a column like `yaw (deg)`.

    The longest source that is a column wins. Only an input such as `abs(u)` is a function of `u`
    even beside a column of that very name.
    """

    def exists(signal: Signal) -> bool:
        return any(all(map(is_column, names)) for names in signal.spellings)

    def choose(text: str, is_input: bool) -> Signal:
        call = _CALL.fullmatch(text)
        wrapped = is_input and call is not None and call[1] in POINTWISE
        readings = (each for each in _readings(text) if each.calls or not wrapped)
        if found := next(filter(exists, readings), None):
            return found
        # What is reported as missing should be what was meant, and a unit follows a space.
        whole = next(_readings(text))
        return whole if exists(whole) or (" (" in text and not wrapped) else parse(text)

    return [choose(text, index < len(signals) - 1) for index, text in enumerate(signals)]


def product_factors(source: str) -> tuple[str, ...]:
    """Return the two signals in product(S1, S2), or nothing if the source is no such text."""
    call, depth, commas = _CALL.fullmatch(source), 0, []
    if not call or call[1] != "product":
        return ()
    for position, letter in enumerate(call[2]):
        depth += (letter in "([") - (letter in ")]")
        commas += [position] * (letter == "," and not depth)
    if len(commas) != 1 or source.count("product") > _MAX_DEPTH:
        return ()
    factors = call[2][: commas[0]].strip(), call[2][commas[0] + 1 :].strip()
    return factors if all(factors) else ()


def function_hint(source: str) -> str:
    """Return words to add to an error about a source that looks like an unknown function."""
    call = _CALL.match(source)
    if not call or call[1] in NAMES or " (" in source:
        return ""
    if call[1] == "product":
        return "; product takes two signals, as in product(/duty, /battery.voltage)"
    return f"; {shown(call[1])} is not a function, only {', '.join(NAMES)} and product are"


def _readings(text: str) -> Iterator[Signal]:
    """Yield the text with no function taken off, then with one, and so on."""
    source = str(text)
    calls: tuple[Call, ...] = ()
    while True:
        signal = Signal(text)
        signal.source, signal.calls = source, calls
        yield signal
        match = _CALL.fullmatch(source)
        if not (match and match[1] in NAMES):
            return
        try:
            if signal.angle:
                raise InputError(f"{calls[0].name} takes a quaternion, not a function's result")
            if len(calls) == _MAX_DEPTH:
                raise InputError(f"more than {_MAX_DEPTH} functions are nested")
            source, call = _arguments(match[1], match[2])
        except InputError as error:
            raise InputError(f"{shown(text)}: {error}") from None
        calls = (call, *calls)


def _arguments(name: str, text: str) -> tuple[str, Call]:
    """Split what is in a function's brackets. Numbers come from the end: a name may have commas."""
    numbers: tuple[float, ...] = ()
    if name == "clip":
        text, numbers = _last_numbers(text, 2)
        if not (numbers and numbers[0] < numbers[1]):
            raise InputError("clip takes a lower and a higher limit, as in clip(/u, -0.5, 0.5)")
    elif name == "deadzone":
        text, numbers = _last_numbers(text, 2)
        if not (
            numbers
            and numbers[0] <= numbers[1]
            and -math.inf < numbers[1]
            and numbers[0] < math.inf
        ):
            raise InputError("deadzone takes a lower and a higher limit, as in deadzone(/u, -1, 1)")
    elif name == "slew":
        text, numbers = _last_numbers(text, 1)
        if not (numbers and 0.0 < numbers[0] < math.inf):
            raise InputError("slew takes the largest change in a second, as in slew(/u, 1.5)")
    elif name == "unwrap":
        text, numbers = _last_numbers(text, 1)
        numbers = numbers or (math.tau,)
        if not 0.0 < numbers[0] < math.inf:
            raise InputError("the span of unwrap must be above 0, as in unwrap(/ticks, 65536)")
    if not text.strip():
        raise InputError(f"{name} needs a signal between its brackets")
    return text.strip(), Call(name, numbers)


def _last_numbers(text: str, count: int) -> tuple[str, tuple[float, ...]]:
    rest, *parts = text.rsplit(",", count)
    try:
        return (rest, tuple(map(float, parts))) if len(parts) == count else (text, ())
    except ValueError:
        return text, ()
