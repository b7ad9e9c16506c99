"""The samples as preprocessing has left them, and the settings that give the node the same."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ...core.rounding import Array
from ...model.interval import rounded
from ...model.slew import slewed
from ...settings.definitions import Settings
from ...settings.errors import InputError, shown
from ...signals.named import NamedSignal
from ..findings import Finding
from ..fit.model import Model, simulator
from ..fit.output_error import Fit
from ..fit.structure_search import Groups
from ..read.recorded import Recorded
from ..read.sample_arrays import LEAST_SAMPLES, SampleArrays
from .static_map import StaticMap

# A breakpoint is written to this share of its input's range.
_BREAKPOINT_PRECISION = 1e-4
# A ramp has no step of this share of its range, and this correlation with time.
_STEP, _STRAIGHT = 0.05, 0.99


@dataclass(frozen=True, eq=False)
class Dataset(Recorded):
    """A Hammerstein model's data: each input goes through a static map, and then the dynamics."""

    maps: Mapping[int, StaticMap] = field(default_factory=dict)
    """By the input's position."""
    slew: float = 0.0
    """The most that the first input changes in a second, between its limits and its dead zone."""
    adds_friction: bool = False
    standstill: float = 0.0
    """Outputs within this of zero are left out, since the direction of friction is not known."""
    stalled: "Array | None" = None
    changes: Sequence[Finding] = ()
    """What was done to the named signals and their sampling."""

    def noting(self, change: Finding) -> "Dataset":
        """Return it with one more change, in place of an earlier one of the same thing."""
        others = (each for each in self.changes if each[:2] != change[:2])
        return replace(self, changes=(*others, change))

    def map_of(self, index: int) -> StaticMap:
        """Return an input's map, which by default changes nothing."""
        return self.maps.get(index, StaticMap())

    def with_map(self, index: int, static: StaticMap) -> "Dataset":
        """Return it with this map for an input, rounded as it will be written."""
        u = self.plain.u[index]
        step = _BREAKPOINT_PRECISION * (np.nanmax(u) - np.nanmin(u)) or 1.0
        limits, zone = np.round(static[:2], -int(np.floor(np.log10(step)))).tolist()
        written = static._replace(limits=tuple(limits), zone=tuple(zone))
        return replace(self, maps={**self.maps, index: written})

    def with_nonlinearity_of(self, other: "Dataset") -> "Dataset":
        """Return it with the maps, the limit on the rate and the friction of other data."""
        names = "maps", "slew", "adds_friction", "standstill"
        return replace(self, **{name: getattr(other, name) for name in names})

    @property
    def nonlinearity_size(self) -> int:
        """How many numbers that takes from the data."""
        return sum(each.size for each in self.maps.values()) + self.adds_friction + bool(self.slew)

    def only(self, numbers: Sequence[int]) -> "Dataset":
        """Return some of the recordings."""
        kept = np.isin(self.plain.numbers, numbers)
        return replace(
            self,
            excerpts=[self.excerpts[each] for each in numbers],
            stalled=None if self.stalled is None else self.stalled[kept],
        ).with_settings()

    @cached_property
    def model_signals(self) -> list[NamedSignal]:
        """The inputs within their maps, then any reverse direction and friction, and the output."""
        inputs = [
            _mapped(each, self.map_of(index), 0.0 if index else self.slew)
            for index, each in enumerate(self.inputs)
        ]
        signals = [each[0] for each in inputs] + [each[1] for each in inputs if len(each) > 1]
        return [*signals, *[self.output.within("sign")] * self.adds_friction, self.output]

    @cached_property
    def settings(self) -> Settings:
        """The settings with those signals."""
        inputs = tuple(each.text for each in self.model_signals[:-1])
        none = (0.0,) * len(inputs)
        return replace(
            self.named,
            inputs=inputs,
            input_sensor=none,
            health_reach=none,
            standstill=self.standstill,
        )

    @cached_property
    def samples(self) -> SampleArrays:
        """The samples to fit: with the inputs as they act, and without those that say nothing."""
        plain = self.unstalled(self.plain)
        if self.slew:
            plain = _slewed(plain, self.map_of(0).limits, self.slew)
        inputs = [self.map_of(index).of(u) for index, u in enumerate(plain.u)]
        u = [each[0] for each in inputs] + [each[1] for each in inputs if len(each) > 1]
        u += [np.sign(np.nan_to_num(plain.y))] * self.adds_friction
        *errors, of_output = plain.errors
        errors += [errors[i] for i, each in enumerate(inputs) if len(each) > 1]
        errors += [np.zeros(len(plain.y))] * self.adds_friction
        samples = plain._replace(
            u=np.reshape(u, (len(u), len(plain.y))), errors=np.array([*errors, of_output])
        )
        if not self.standstill:
            return samples
        still, before = np.abs(plain.y) <= self.standstill, np.roll(plain.y, 1)
        return samples.cut(still | np.roll(still, 1) | (before * plain.y < 0))

    @cached_property
    def is_ramp(self) -> bool:
        """Whether the first input moves one way at one pace. Then a delay is like an offset."""
        if not self.inputs:
            return False
        u = self.plain.u[0][np.isfinite(self.plain.u[0])]
        moving = u[np.flatnonzero(np.diff(u)).min(initial=len(u) - 1) :]
        if not np.ptp(moving) or np.abs(np.diff(moving)).max() > _STEP * np.ptp(moving):
            return False
        return bool(abs(np.corrcoef(moving, np.arange(len(moving)))[0, 1]) > _STRAIGHT)

    @property
    def groups(self) -> Groups:
        """Friction acts at once, and both directions of an input have one delay."""
        if self.is_ramp:
            return []
        count = len(self.inputs)
        groups = [[index] for index in range(count) if index != self.named.friction_input]
        if self.map_of(0).sided:
            groups[0].append(count)
        return groups

    def check(self) -> None:
        """Raise an InputError if there is nothing to model."""
        samples = self.samples
        count, needed = samples.fittable, LEAST_SAMPLES + 2 * len(samples.u)
        if count < needed:
            raise InputError(
                f"only {count} of the {len(samples.y)} outputs follow another at a steady rate "
                f"with every signal known, and tuning needs {needed}"
            )
        if np.nanmin(samples.y) == np.nanmax(samples.y):
            raise InputError(
                f"{shown(self.output.text)} never changes, so there is nothing to model"
            )

    def unstalled(self, samples: SampleArrays) -> SampleArrays:
        """Return samples of these recordings with a gap in place of each stall."""
        return samples if self.stalled is None else samples.cut(self.stalled)

    def fit_like(self, other: Fit) -> Fit:
        """Return a fit with the poles, the named inputs' lags and the spikes of another."""
        count, structure, sided = len(self.inputs), other.structure, self.map_of(0).sided
        nb, nk = (
            (*each[:count], *each[:1] * sided, *(1,) * self.adds_friction)
            for each in (structure.nb, structure.nk)
        )
        structure = structure._replace(nb=nb, nk=nk, offset=True)
        return other.refitted(self.samples_like(other), structure)

    def samples_like(self, other: Fit) -> SampleArrays:
        """Return the samples to simulate, without the spikes of a fit."""
        return self.samples.without(np.isnan(other.samples.y) & (other.samples.age > 0)).simulable()

    def as_the_node_sees(self, model: Model) -> Model:
        """Return a model on the settings' own samples, with their errors and spikes."""
        same = self.settings.signals == self.named.signals and not self.standstill
        samples = self.unstalled(self.plain if same else self.sampled(self.settings))
        if model.exact or not model.fit:
            spikes = np.isnan(model.samples.y) & np.isfinite(self.samples.y)
            return replace(model, samples=samples.without(spikes))
        return simulator(samples, model.fit)


def _slewed(samples: SampleArrays, limits: tuple[float, float], rate: float) -> SampleArrays:
    """Limit the first input's rate, and leave out the samples that depend on where that began."""
    u, step, numbers = samples.u.copy(), rate * samples.period, samples.numbers
    doubtful = np.zeros(len(samples.y), dtype=bool)
    for number in range(numbers[-1] + 1):
        known = np.isfinite(u[0]) & (numbers == number)
        if values := u[0, known].clip(*limits).tolist():
            u[0, known] = slewed(values, step, values[0])
            doubtful[known] = u[0, known] != slewed(values, step, 0.0)
    return samples._replace(u=u).cut(doubtful)


def _mapped(signal: NamedSignal, static: StaticMap, slew: float) -> list[NamedSignal]:
    """Return an input inside the functions of its map, for each direction that has a gain."""

    def within(inner: NamedSignal, function: str, ends: Sequence[float]) -> NamedSignal:
        return inner.within(function, *(rounded(each, 12) for each in ends))

    if np.isfinite(static.limits).any():
        signal = within(signal, "clip", static.limits)
    if slew:
        signal = within(signal, "slew", [slew])
    start, end = static.zone
    zones = [(-np.inf, end), (start, np.inf)] if static.sided else [static.zone]
    return [within(signal, "deadzone", zone) if any(zone) else signal for zone in zones]
