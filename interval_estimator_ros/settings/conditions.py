"""A condition under `when`: a signal, a comparison and a number. It is read, and never run."""

import math
import re
from typing import Any, NamedTuple

from .value_types import TEXT, ValueType

_FORM = re.compile(
    r"(?P<signal>.*[^<>=!\s])\s*(?P<operator><=|>=|==|!=|<|>)\s*(?P<number>[^<>=\s]+)"
)
# Only a name in brackets may have a comparison's characters.
_BRACKETS, _COMPARISON = re.compile(r"\[[^\[\]]*\]|\([^()]*\)"), re.compile("[<>=]")
_ROUNDING = 1e-14
_WORDS = {"true": "1", "false": "0"}


class Condition(NamedTuple):
    """Such as /battery.voltage > 11.5."""

    signal: str
    operator: str
    number: float

    @classmethod
    def of(cls, text: str) -> "Condition":
        """Read one, or raise ValueError."""
        match = _FORM.fullmatch(text.strip())
        if not match or _COMPARISON.search(_BRACKETS.sub("", match["signal"])):
            raise ValueError
        number = float(_WORDS.get(match["number"].lower(), match["number"]))
        if not math.isfinite(number):
            raise ValueError
        return cls(match["signal"], match["operator"], number)

    def holds(self, value: float, error: float = 0.0) -> bool:
        """Whether it is true of every value within `error` of this one. It is not true of NaN."""
        _, operator, number = self
        low, high = value - error, value + error
        # A range that ends right at the number may have been rounded past it.
        rounding = _ROUNDING * (abs(value) + error) if error else 0.0
        above, below = low > number + rounding, high < number - rounding
        at_least, at_most = low >= number - rounding, high <= number + rounding
        if operator[0] in "<>":
            return {"<": below, "<=": at_most, ">": above, ">=": at_least}[operator]
        return at_least and at_most if operator == "==" else above or below


def _checked(value: Any) -> str:
    text: str = TEXT.convert(value)
    Condition.of(text)
    return text


CONDITION = ValueType("a signal, one of < <= > >= == != and a number", _checked)
