"""Applies the signals' functions to each sample, and works out how far its values can be off."""

import math

from ..settings.definitions import Settings
from ..signals.functions import IDENTITY, unwrapped
from ..timing.sample import Sample


class SignalValues:
    """Stands between the sampler and whatever makes regressors. Show it every sample, in order."""

    def __init__(self, settings: Settings) -> None:
        self._functions = [unwrapped(signal)[0] for signal in settings.inputs] + [IDENTITY]
        self._plain = all(function is IDENTITY for function in self._functions)

    def of(self, sample: Sample, bounds: Settings) -> Sample:
        """Return the sample as the model sees it. `bounds` has the sensors' present accuracies."""
        sensors = (*bounds.input_sensor, bounds.output_sensor)
        if self._plain and not any(sensors):
            return sample
        missed = [self.of(each, bounds) for each in sample.missed]
        values, errors = [*sample.inputs, sample.output], list(sensors)
        for index, function in enumerate(self._functions):
            value = values[index]
            errors[index] += sample.errors[index] if sample.errors else 0.0
            if not math.isnan(value):
                values[index] = function.apply(value)
                errors[index] = function.error(value, errors[index])
        return sample._replace(
            inputs=values[:-1],
            output=values[-1],
            errors=errors if any(errors) else None,
            missed=missed,
        )
