"""Prepares samples for the model: applies functions, marks spikes, and may wait for u(k)."""

import dataclasses
import math
from collections.abc import Callable

from ..model.averaged_signals import AveragedSignals
from ..model.regressor import Structure
from ..model.signal_values import SignalValues
from ..model.spikes import Spikes
from ..settings.definitions import Settings
from ..timing.sample import Sample


@dataclasses.dataclass(slots=True)
class ModelSample:
    """One sample's values, with the errors that each estimate must allow for."""

    stated: Sample
    """Its errors include the sensors' accuracies."""
    measured: Sample
    """Its errors do not, because average.bound covers the sensors' noise."""
    spike: bool = False

    def feed(self, signals: AveragedSignals, output: float, newest: "ModelSample") -> bool:
        """Hand on this output and the gap before it. Return whether a row may be due."""
        sample, ahead = self.measured, newest.measured
        if sample.missed:
            direct = newest is not self
            for each in [*sample.missed, sample][direct : direct + len(sample.missed)]:
                signals.add(math.nan, each.inputs, each.errors, sample.period)
        elif not sample.interval:
            signals.interrupt()
        errors = sample.errors
        if ahead is not sample and (errors or ahead.errors):
            exact = [0.0] * (len(sample.inputs) + 1)
            errors = [*(ahead.errors or exact)[:-1], (errors or exact)[-1]]
        return signals.add(output, ahead.inputs, errors, sample.period)

    def with_input(self, index: int, value: float, error: float) -> "ModelSample":
        """Return it with another value of one input."""

        def changed(sample: Sample) -> Sample:
            inputs = list(sample.inputs)
            errors = list(sample.errors or [0.0] * (len(inputs) + 1))
            inputs[index], errors[index] = value, error
            return sample._replace(inputs=inputs, errors=errors)

        return ModelSample(changed(self.stated), changed(self.measured), self.spike)

    def without_inputs(self) -> "ModelSample":
        """Return it as it would be if no input were known."""
        blank = self.stated._replace(inputs=(math.nan,) * len(self.stated.inputs), missed=())
        return ModelSample(blank, blank, self.spike)


class ModelSamples:
    """Calls `take` with each sample, in order, and with the one that has its newest inputs."""

    def __init__(
        self, settings: Settings, take: Callable[[ModelSample, ModelSample], None]
    ) -> None:
        self.settings = settings
        """They may be replaced by tighter ones."""
        self._take, self._direct = take, Structure.of(settings).direct
        self._values = SignalValues(settings)
        self._measured: SignalValues | None = None
        self._spikes: Spikes[ModelSample] = Spikes()
        self._held: ModelSample | None = None  # until its own input is known, for a delay of 0
        self.begin(settings)

    @property
    def backlog(self) -> int:
        """The number of samples that wait here."""
        return len(self._spikes.waiting) + (self._held is not None)

    def next_time(self, otherwise: float) -> float:
        """Return the time of the sample whose inputs were handed on before its output, if any."""
        return self._held.stated.time if self._held else otherwise

    def begin(self, settings: Settings) -> None:
        """Go on with the settings of another epoch."""
        self.settings = settings
        self._spikes.adaptive = settings.average_adaptive
        self._no_sensors = dataclasses.replace(
            settings, output_sensor=0.0, input_sensor=(0.0,) * len(settings.inputs)
        )
        self._values.forget()
        self._measured = None
        if settings.average_time and settings != self._no_sensors:
            # Both must count turns from the same sample.
            self._values, self._measured = SignalValues(settings), SignalValues(settings)

    def add(self, sample: Sample) -> None:
        """Take a sample from the sampler."""
        stated = measured = self._values.of(sample, self.settings)
        if self._measured:
            measured = self._measured.of(sample, self._no_sensors)
        taken = ModelSample(stated, measured)
        spikes, distance = self._spikes, self.settings.average_spike
        if spikes.passes(stated.output, distance) if distance else not spikes.waiting:
            if self._direct:
                self._pass_on(taken)
            else:
                self._take(taken, taken)
            return
        for each, spike in spikes.add(taken, stated.output, distance or math.inf):
            each.spike = spike
            self._pass_on(each)

    def flush(self, *, doubtful: bool = False) -> None:
        """Hand on all that wait, as no sample will follow them. Their inputs may be `doubtful`."""
        for each, spike in self._spikes.flush(self.settings.average_spike or math.inf):
            each.spike = spike
            self._pass_on(each.without_inputs() if doubtful else each)
        held, self._held = self._held, None
        if held:
            self._take(held, held.without_inputs())
        for values in filter(None, (self._values, self._measured)):
            values.forget()

    def _pass_on(self, taken: ModelSample) -> None:
        if not self._direct:
            self._take(taken, taken)
            return
        held, self._held = self._held, taken
        if not held:
            return
        if taken.stated.missed:
            self._take(held, ModelSample(taken.stated.missed[0], taken.measured.missed[0]))
        else:
            self._take(held, taken if taken.stated.interval else taken.without_inputs())
