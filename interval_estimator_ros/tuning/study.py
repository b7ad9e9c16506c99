"""What is known about the machine at one stage of tuning. Each remedy gives a new `Study`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..core.rounding import Array
from ..model.interval import rounded
from ..settings.definitions import Settings
from ..settings.errors import InputError, shown
from ..signals.parsing import parse
from ..signals.sources import Product, as_product
from .curve import Shape
from .excerpt import Excerpt
from .model import LEAST_SAMPLES, Model, best_model, runs, simulator, usable
from .outliers import in_doubt
from .sample_arrays import SampleArrays, joined
from .search import Groups
from .simulation import Simulation
from .symptoms import is_ramp

# A corner of a curve is written to this share of its input's range.
_CORNER_PRECISION = 1e-4


class Rival(NamedTuple):
    """Another account of the data, which the intervals must leave open."""

    gain: float
    lag: float
    """The slowest time constant in samples, or 0 if it says nothing of that."""

    @classmethod
    def of(cls, fit: Simulation) -> "Rival":
        """Return what a fit says."""
        lags = fit.lags
        return cls(fit.gains[0], lags[0].real if len(lags) and not lags[0].imag else 0.0)


@dataclass(frozen=True, eq=False)
class Study:
    """`plain` are the samples under `named`, the settings before any curve or friction is added."""

    excerpts: Sequence[Excerpt]
    named: Settings
    plain: SampleArrays
    with_angles: Callable[[], tuple[Sequence[str], Sequence[Excerpt]]]
    """Reads the recordings again, with further inputs that may be the output's angle."""
    shapes: dict[int, Shape] = field(default_factory=dict)
    """By the input's position."""
    adds_friction: bool = False
    standstill: float = 0.0
    stalled: "Array | None" = None
    notes: dict[str, str] = field(default_factory=dict)
    """What was changed and why, by the remedy that did it."""

    def renamed(self, **changes: Any) -> "Study":
        """Return the study with other signals or another sampling."""
        named = replace(self.named, **changes)
        return replace(self, named=named, plain=joined([e.samples(named) for e in self.excerpts]))

    def noting(self, remedy: str, sentence: str) -> "Study":
        """Return the study with what a remedy has to say."""
        return replace(self, notes={**self.notes, remedy: sentence})

    def functions(self, index: int) -> set[str]:
        """Return the names of the functions around a named signal. The output is the last."""
        term = as_product(self.named.signals[index])
        if not isinstance(term, Product):
            parsed = self.excerpts[0].feed.parsed([term, self.named.output])
            return {call.name for call in parse(parsed[-(index == -1)]).calls}
        return {call.name for call in term.calls}

    @cached_property
    def settings(self) -> Settings:
        """The settings whose signals are those that the model sees."""
        named = self.named
        inputs = [self.spelled(index) for index in range(len(named.inputs))]
        signals = [each[0] for each in inputs] + [each[1] for each in inputs if len(each) > 1]
        signals += [f"sign({named.output})"] * self.adds_friction
        sensors = (0.0,) * len(signals)
        return replace(
            named, inputs=tuple(signals), input_sensor=sensors, standstill=self.standstill
        )

    def spelled(self, index: int) -> list[str]:
        """Return an input inside the functions of its shape, for each direction that has a gain."""
        text, shape = self.named.inputs[index], self.shapes.get(index, Shape())
        if np.isfinite(shape.limits).any():
            text = f"clip({text}, {_numbers(*shape.limits)})"
        start, end = shape.zone
        zones = [(-np.inf, end), (start, np.inf)] if shape.sided else [shape.zone]
        return [f"deadzone({text}, {_numbers(*zone)})" if any(zone) else text for zone in zones]

    def shaped(self, index: int, shape: Shape) -> "Study":
        """Return the study with this shape for an input, rounded as it will be written."""
        u = self.plain.u[index]
        places = -int(np.floor(np.log10(_CORNER_PRECISION * (np.nanmax(u) - np.nanmin(u)) or 1.0)))
        (low, high), (start, end) = np.round([shape.limits, shape.zone], places).tolist()
        return replace(
            self, shapes={**self.shapes, index: Shape((low, high), (start, end), shape.sided)}
        )

    @cached_property
    def samples(self) -> SampleArrays:
        """The samples to fit: with the inputs as they act, and without those that say nothing."""
        plain = self.plain if self.stalled is None else self.plain.cut(self.stalled)
        inputs = [self.shapes.get(index, Shape()).of(u) for index, u in enumerate(plain.u)]
        u = [each[0] for each in inputs] + [each[1] for each in inputs if len(each) > 1]
        u += [np.sign(np.nan_to_num(plain.y))] * self.adds_friction
        *errors, of_output = plain.errors
        errors += [errors[i] for i, each in enumerate(inputs) if len(each) > 1]
        errors += [np.zeros(len(plain.y))] * self.adds_friction
        samples = plain._replace(
            u=np.reshape(u, (len(u), len(plain.y))), errors=np.array([*errors, of_output])
        )
        return samples.cut(in_doubt(plain.y, self.standstill)) if self.standstill else samples

    @property
    def groups(self) -> Groups:
        """Friction acts at once, and both directions of an input have one delay."""
        count = len(self.named.inputs)
        if count and is_ramp(self.plain.u[0]):
            return []
        groups = [[index] for index in range(count) if index != self.named.friction_input]
        if self.shapes.get(0, Shape()).sided:
            groups[0].append(count)
        return groups

    @cached_property
    def model(self) -> Model:
        """The one that the data chooses."""
        self.check()
        return best_model(self.samples, self.groups)

    @property
    def fit(self) -> Simulation:
        """The model's simulation. There must be an input."""
        assert self.model.simulation
        return self.model.simulation

    def check(self) -> None:
        """Raise an InputError if there is nothing to model."""
        samples = self.samples
        count, needed = usable(samples), LEAST_SAMPLES + 2 * len(samples.u)
        if count < needed:
            raise InputError(
                f"only {count} of the {len(samples.y)} outputs follow another at a steady rate "
                f"with every signal known, and tuning needs {needed}"
            )
        if np.nanmin(samples.y) == np.nanmax(samples.y):
            raise InputError(
                f"{shown(self.named.output)} never changes, so there is nothing to model"
            )

    def quick_fit(self, like: Simulation) -> Simulation:
        """Return a fit without a search, with the poles and the named inputs' lags of another."""
        count, structure = len(self.named.inputs), like.structure
        sided, friction = self.shapes.get(0, Shape()).sided, self.adds_friction
        nb, nk = (
            (*e[:count], *e[:1] * sided, *(1,) * friction) for e in (structure.nb, structure.nk)
        )
        samples = runs(self.samples.without(self._lost_in(like)))
        return like.refitted(samples, structure._replace(nb=nb, nk=nk, offset=True))

    def _lost_in(self, fit: Simulation) -> Array:
        """Return the outputs that a fit has set aside within its runs: the spikes."""
        lost: Array = np.isnan(fit.samples.y) & (fit.samples.age > 0)
        return lost

    def as_the_node_sees(self, model: Model) -> Model:
        """Return a model on the settings' own samples, with their doubts and spikes."""
        samples = self.plain
        if self.settings.signals != self.named.signals or self.standstill:
            samples = joined([each.samples(self.settings) for each in self.excerpts])
        if self.stalled is not None:
            samples = samples.cut(self.stalled)
        if model.exact or not model.simulation:
            spikes = np.isnan(model.samples.y) & np.isfinite(self.samples.y)
            return replace(model, samples=samples.without(spikes))
        return simulator(samples, model.simulation)


def _numbers(*values: float) -> str:
    return ", ".join(rounded(each, 12) for each in values)
