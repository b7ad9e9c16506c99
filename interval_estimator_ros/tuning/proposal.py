"""The result of tuning one estimator."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..settings.definitions import Settings
from ..settings.models import MOTOR, SERVO
from ..signals.functions import WITH_LIMITS
from ..signals.named import NamedSignal, Quantity
from .alarm import Alarm
from .bound import Bounds
from .bound.agreement import Agreement
from .findings import Concern, Finding, Kind
from .fit.model import Model
from .fit.output_error import Fit
from .preprocess import Preprocessed
from .preprocess.dataset import Dataset
from .read.recorded import Recorded
from .search import Candidates
from .search.dynamics import Dynamics
from .validate import Validation

# An output follows its input one to one if the gain is within this of one.
_ONE_TO_ONE = 0.1


class Proposal(NamedTuple):
    """The settings, and what is known about them. It holds no messages, so it can be pickled."""

    settings: Settings
    signals: Sequence[NamedSignal]
    """The model's inputs, and then its output."""
    named: Settings
    """The signals and the sampling before any preprocessing."""
    part: tuple[int, int] | None
    """If a recording was too long: how many of its outputs were used, and how many it has."""
    changes: Sequence[Finding]
    spikes: int
    """How many isolated spikes were set aside."""
    model: Model
    dynamics: Dynamics | None
    agreement: Agreement | None
    least_bound: float
    """The smallest noise.bound that any parameters satisfy."""
    validation: Validation
    command: str
    """The first input as it is sent, without the functions that stand for a limit or dead zone."""
    largest_command: float
    loads: Sequence[tuple[Sequence[int], Model]]
    """If the recordings differ: the numbers from 0 of those that are alike, and their model."""
    smallest_loss: float
    """As in `Alarm`."""

    @classmethod
    def of(
        cls,
        alarm: Alarm,
        recorded: Recorded,
        preprocessed: Preprocessed,
        candidates: Candidates,
        bounds: Bounds,
        validation: Validation,
    ) -> "Proposal":
        """Return what the reports and `design` need from the steps' results."""
        data, model = preprocessed.data, bounds.model
        pairs = list(zip(preprocessed.by_load, bounds.loads, strict=True))
        return cls(
            alarm.settings,
            data.model_signals,
            recorded.named,
            next((each.part for each in data.excerpts if each.part), None),
            preprocessed.changes,
            sum(_spikes(load.data, each.model) for load, each in pairs),
            model,
            candidates.dynamics,
            bounds.agreement,
            bounds.least,
            validation,
            *_command(data),
            [
                (e.numbers, own.model)
                for e, own in zip(preprocessed.loads, bounds.loads, strict=False)
            ],
            alarm.smallest_loss,
        )

    @property
    def concerns(self) -> Sequence[Concern]:
        """What the user should be warned of."""
        return self.validation.concerns

    @property
    def fits(self) -> list[Fit]:
        """That of each load, in the recordings' order. The model must have an input."""
        loads = sorted(self.loads, key=lambda each: min(each[0]))
        return [model.output_error for _, model in loads] or [self.model.output_error]

    @property
    def is_of_use(self) -> bool:
        """Whether the settings give a gain, or at least an alarm."""
        return bool(self.settings.expect) or not self.validation.poor

    @property
    def suited_model(self) -> str:
        """The type whose equation of motion would suit these signals, or nothing."""
        if not (self.model.fit and self.named.inputs):
            return ""
        command, output = self.signals[0].quantity, self.signals[-1].quantity
        gain = self.model.output_error.gains[0]
        if command in (None, output) and abs(gain - 1) <= _ONE_TO_ONE and not self.differenced:
            return "" if {"clip", "slew"} & {*self.signals[0].functions} else SERVO
        is_speed = output is Quantity.VELOCITY or bool(self.settings.friction_input)
        return MOTOR if is_speed and command is None else ""

    @property
    def differenced(self) -> bool:
        """Whether the model's output is a rate."""
        return "rate" in self.signals[-1].functions

    @property
    def other_directions(self) -> list[int]:
        """Which inputs are the first one again, on the other side of a dead zone."""
        first, *others = (e.outermost == "deadzone" and e.layers[1] for e in self.signals[:-1])
        return [index for index, each in enumerate(others, 1) if first and each == first]

    def has(self, kind: Kind) -> bool:
        """Whether that is among the concerns."""
        return any(isinstance(each, Finding) and each.kind is kind for each in self.concerns)


def _spikes(data: Dataset, model: Model) -> int:
    lost = np.isnan(model.samples.y) > np.isnan(data.unstalled(data.plain).y)
    return int(lost[2:-2].sum())  # the ends only seem to be spikes


def _command(data: Recorded) -> tuple[str, float]:
    if not data.inputs:
        return "", 0.0
    if (sent := data.inputs[0].without({*WITH_LIMITS, "slew"})) != data.inputs[0]:
        data = data.with_signals([sent, *data.signals[1:]])
    return sent.text, float(np.nanmax(np.abs(data.plain.u[0])))
