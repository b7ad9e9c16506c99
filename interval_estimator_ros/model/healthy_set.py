"""The machines that count as healthy: a range for each physical parameter of `averaged_form`.

A row y = z' psi + w is linear in psi, so the outputs that any of them could give are found term by
term. If the measured one is not among those, that proves a fault, whatever the machine has become.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..core.result import Result
from ..core.rounding import Array
from ..settings.definitions import Settings
from . import ranges
from .averaged_form import AveragedForm
from .interpolation import by_steps
from .ranges import ANYTHING, Range
from .regressor import Structure

# What nothing gives a range for may be this many times as large as it was when the machine was seen
# to be healthy. That lets only a gross fault show, such as a dead motor.
_UNRANGED = 5.0
# A machine with a gain settles. With one pole, c1 is then above this.
_LEAST_LAG = -0.5
# The period is refined all the time. The ranges follow changes of over this share.
_SAME_PERIOD = 1e-3
# A range is the same as another if it lacks at most this share of its width at an end. That of a
# time constant moves with the period.
_SAME_RANGE = 0.1


class HealthySet:
    """`expect` comes first, then the limits under `health`, then what was learned or the prior."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._form = settings, AveragedForm(Structure.of(settings))
        self.gains = [part.start for part in self._form.structure.input_parts]
        """Where in psi each input's gain is."""
        self.box: list[Range] = []
        self.centred: list[Range] = []
        """The same, but for the output at health.center in place of the offset."""
        self.unnarrowed: list[str] = []
        """The checks whose ranges take in those under `health`, and so ask no more than those."""
        self.includes_weak = False
        """Whether the first gain's range does so, and reaches below health.weak_gain."""
        self._learned: Array | None = None
        self._period: Range = (0.0, math.inf)
        self._build()

    @property
    def limited(self) -> list[str]:
        """The derived quantities whose ranges under `expect` are limits of the box."""
        names = self._settings.derived_names
        return [name for name in names if name.startswith(("gain", "kv", "ks", "time_constant"))]

    @property
    def bias(self) -> float:
        """How far a healthy sensor may read from where it did when the ranges were made."""
        settings = self._settings
        ranged = settings.offset and settings.health_lower
        room = (settings.health_upper[-1] - settings.health_lower[-1]) / 2 if ranged else 0.0
        return settings.health_offset + room

    def change(self, settings: Settings) -> bool:
        """Go on with other ranges. Return whether they allow any machine that was not healthy."""
        before, offset = self.box, self._settings.health_offset
        self._settings = settings
        self._build()
        pairs = zip(self.box, before, strict=True)
        return settings.health_offset > offset or any(ranges.common(a, b) != a for a, b in pairs)

    def follow(self, period: Range, healthy: Result | None) -> None:
        """Take the period, and the intervals if the checks are all inside."""
        learns = healthy and not self._settings.health_lower
        if learns or abs(period[0] - self._period[0]) > _SAME_PERIOD * period[0]:
            self._period = period
            if healthy:
                self._learn(healthy)
            self._build()

    def _learn(self, healthy: Result) -> None:
        form, ends = self._form, (healthy.lower, healthy.upper)
        sizes = _UNRANGED * form.sizes(*ends, form.largest_q(*ends))
        if self._settings.offset:  # a load is no fault, unless a range says so
            sizes[-1] = math.inf
        self._learned = sizes if self._learned is None else np.minimum(self._learned, sizes)

    def command(self, z: Sequence[float]) -> float:
        """Return a row's first input, from health.center."""
        return z[self.gains[0]] - self._settings.health_center * z[-1] if self.gains else 0.0

    def outputs(self, z: Sequence[float], slack: Sequence[float], *, weak: bool = False) -> Range:
        """Return what healthy machines give for a row, whose `slack` is as in `Row`.

        The `weak` ones are like them, but for a first gain of up to health.weak_gain.
        """
        if self._settings.health_center:
            z = [self.command(z) if i == self.gains[0] else each for i, each in enumerate(z)]
        low, high, box = -slack[-1], slack[-1], self._weak if weak else self.centred
        for value, doubt, (least, most) in zip(z, slack, box, strict=False):
            doubt *= most if most > -least else -least
            if value < 0.0:
                least, most = most, least
            low, high = low + value * least - doubt, high + value * most + doubt
        return low, high

    def settled(self, inputs: Sequence[float]) -> Range:
        """Return the outputs at which healthy machines come to rest under these inputs."""
        z = [0.0] * len(self.box)
        for place, value in zip(self.gains, inputs, strict=True):
            z[place] = value
        if self._settings.offset:
            z[-1] = 1.0
        return self.outputs(z, [0.0] * (len(z) + 1))

    def interpolation_errors(self, gap: Array) -> Array:
        """Return how far a healthy machine's lost outputs can be from a straight line."""
        least_q = max(1.0 + sum(low for low, _ in self.box[: self._settings.na]), 1.0)
        reach = [max(map(abs, self.box[each])) / least_q for each in self.gains]
        return by_steps(gap, self._form.structure, reach)

    def _build(self) -> None:
        settings, form = self._settings, self._form
        expected = dict(settings.expect)
        lower, upper = np.array([settings.prior_lower, settings.prior_upper])
        for index, name in enumerate(settings.parameter_names):
            if name in expected and name not in settings.derived_names:
                lower[index], upper[index] = np.clip(expected[name], lower[index], upper[index])
        stated = self._stated({k: v for k, v in expected.items() if k in settings.derived_names})
        q = form.q(lower, upper)
        if settings.na == 1 and 0 in stated:
            q = ranges.common(q, ranges.total((1.0, 1.0), stated[0]))
        self.box = [ranges.product(q, each) for each in form.unscaled(lower, upper)]
        if settings.na == 1 and stated.keys() & self.gains:
            self.box[0] = (max(self.box[0][0], _LEAST_LAG), self.box[0][1])
        for index, own in enumerate(self.box):
            if settings.health_center and index == len(self.box) - 1:
                own = ranges.total(own, self._at_center(settings.health_center))
            if index in stated:
                narrower = stated[index]
            elif settings.health_lower:
                narrower = settings.health_lower[index], settings.health_upper[index]
            else:
                size = math.inf if self._learned is None else self._learned.item(index)
                narrower = -size, size
            low, high = ranges.common(own, narrower)
            self.box[index] = (low, high) if low <= high else own
        self.centred, self._weak = list(self.box), list(self.box)
        if settings.health_center:
            self.box[-1] = ranges.total(self.box[-1], self._at_center(-settings.health_center))
        if self.gains:
            weak = math.copysign(settings.health_weak_gain, sum(self.box[self.gains[0]]))
            self._weak[self.gains[0]] = min(weak, 0.0), max(weak, 0.0)
        self.unnarrowed = [e for e in self.limited if e in expected and self._is_wide(e, expected)]
        self.includes_weak = any(e in self.unnarrowed for e in ("gain", "gain_u1")) and bool(
            settings.health_weak_gain > min(map(abs, self.box[self.gains[0]]))
        )

    def _at_center(self, center: float) -> Range:
        return ranges.product(self.box[self.gains[0]], (center, center))

    def _is_wide(self, name: str, expected: dict[str, Range]) -> bool:
        settings, stated = self._settings, self._stated({name: expected[name]})
        for index, (low, high) in stated.items() if settings.health_lower else ():
            least, most = settings.health_lower[index], settings.health_upper[index]
            return max(low - least, most - high) <= _SAME_RANGE * (most - least)
        return False

    def _stated(self, expected: dict[str, Range]) -> dict[int, Range]:
        """Return what the ranges of derived quantities say of psi."""
        settings, found = self._settings, {}
        for place, suffix in zip(self.gains, settings.input_suffixes, strict=True):
            if "gain" + suffix in expected:
                found[place] = expected["gain" + suffix]
        if "kv" in expected:
            first = self.gains[0]
            found[first] = ranges.common(found.get(first, ANYTHING), ranges.inverse(expected["kv"]))
        if "ks" in expected and settings.friction_input and self.gains[0] in found:
            low, high = ranges.product(expected["ks"], found[self.gains[0]])
            found.setdefault(self.gains[settings.friction_input], (-high, -low))
        if "time_constant" in expected and self._period[0]:
            (shortest, longest), (fastest, slowest) = self._period, expected["time_constant"]
            found[0] = _lag(fastest / longest), _lag(slowest / shortest)
        return found


def _lag(samples: float) -> float:
    """Return c1 for a time constant."""
    pole = math.exp(-1.0 / samples) if samples > 0.0 else 0.0
    return min(pole / (1.0 - pole), 1e100) if pole < 1.0 else 1e100
