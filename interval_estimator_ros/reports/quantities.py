"""Decides which of a run's intervals a person is shown, and in which order."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..core.rounding import HUGE
from ..model.interval import Interval
from ..model.ranges import ANYTHING, Range
from ..pipeline.checks import UNDECIDED, Check
from ..runs.run import Run
from ..settings.definitions import Settings

# Parameters that mean nothing by themselves, unless the user has named them.
_COEFFICIENT = re.compile(r"[abc]\d+(_u\d+)?|offset")
# An interval of these that holds zero does not even give their order of size.
_NEVER_ZERO = re.compile(r"gain(_u\d+)?|k[av]|lag|time_constant|natural_frequency|damping_ratio")
# Any other that holds zero is known to be small, unless it keeps this share of its prior's width.
_OF_THE_PRIOR = 0.25


class Quantity(NamedTuple):
    """One that a run reports. `place` counts through the parameters, and then the derived ones."""

    place: int
    interval: Interval
    check: Check | None
    prior: Range

    @property
    def is_coefficient(self) -> bool:
        """Whether it is of no physical interest, and nothing is expected of it."""
        return not self.check and bool(_COEFFICIENT.fullmatch(self.interval.name))

    @property
    def is_known(self) -> bool:
        """Whether its interval says enough for an estimate, or has settled its check."""
        decided = self.check and self.check.verdict != UNDECIDED
        return bool(decided) or is_known(self.interval, self.prior)


def is_known(interval: Interval, prior: Range = ANYTHING) -> bool:
    """Whether the data has said enough for its estimate to mean something."""
    width = interval.upper - interval.lower
    if not width < HUGE:
        return False
    if interval.uncertainty < 1.0 or not width:
        return True
    return not _NEVER_ZERO.fullmatch(interval.name) and width < _OF_THE_PRIOR * (
        prior[1] - prior[0]
    )


def quantities(run: Run, settings: Settings | None) -> list[Quantity]:
    """Return those with a check, then the other physical ones, and then the coefficients."""
    intervals = [*run.parameters, *run.derived()]
    # A check judges the last interval of its name.
    places = {each.name: place for place, each in enumerate(intervals)}
    checks = {places[each.name]: each for each in run.checks}
    found = [
        Quantity(place, each, checks.get(place), prior(settings, place))
        for place, each in enumerate(intervals)
        if place in checks or each.name not in load_gains(settings)
    ]
    return sorted(found, key=lambda each: (not each.check, each.is_coefficient))


def prior(settings: Settings | None, place: int) -> Range:
    """Return that of a parameter, if it is known."""
    if not settings or place >= len(settings.prior_lower):
        return ANYTHING
    return settings.prior_lower[place], settings.prior_upper[place]


def load_gains(settings: Settings | None) -> dict[str, str]:
    """Return what those of an ARX model's gains stand for that are not a command's."""
    if not settings:
        return {}
    kinds = dict.fromkeys(settings.gravity_inputs, "Gravity")
    kinds |= {settings.friction_input: "Friction"} if settings.friction_input else {}
    return {f"gain{settings.input_suffixes[index]}": kind for index, kind in kinds.items()}


def not_known(texts: Iterable[str], separator: str = ", ") -> Sequence[str]:
    """Return the one line for those, or none."""
    listed = separator.join(texts)
    return [f"Not known: {listed}"] * bool(listed)
