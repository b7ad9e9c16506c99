"""The library's way from arrays of inputs and outputs to physical quantities."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core import validation
from ..core.rounding import HUGE, Array
from ..model.interval import Interval
from ..settings.checking import checked
from ..timing.sample import Sample
from .channel import Report
from .channels import channel_for

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

_GROUPS = ("model", "noise", "prior", "drift", "average", "estimator")


class ModelEstimator:
    """Intervals for a model and its physical quantities, from evenly spaced samples.

    The model is ARX, unless `model={"type": ...}` names an equation of motion.

    Args:
        period: the time between two samples, in seconds.
        inputs: how many inputs the model has.
        groups: model, noise, prior, drift, average and estimator, each a dict of the settings
            that the parameter file has under that name.

    A wrong setting or array raises ValueError, and leaves the state as it was.
    """

    def __init__(self, period: float, inputs: int = 1, **groups: dict[str, Any]) -> None:
        self._period = validation.number("period", period, 1 / HUGE)
        self._inputs = validation.whole_number("inputs", inputs, 0, validation.MAX_PARAMETERS)
        given: dict[str, Any] = {"output": "y", "inputs": [f"u{i}" for i in range(inputs)]}
        for name, group in groups.items():
            if name not in _GROUPS or not isinstance(group, dict):
                raise ValueError(f"{name} must be a dict, and one of {', '.join(_GROUPS)}")
            given |= {f"{name}.{key}": _plain(v) for key, v in group.items()}
        settings = checked(given)
        self._channel = channel_for(settings)(settings, [[i] for i in range(inputs + 1)], _ignore)
        self._count = 0
        self._last_inputs = [math.nan] * inputs

    @property
    def intervals(self) -> dict[str, Interval]:
        """The parameters and then the physical quantities, by name."""
        return {each.name: each for each in self._channel.intervals()}

    @property
    def rejected(self) -> int:
        """How many samples have contradicted the bounds."""
        return self._channel.epoch.result.rejected

    @property
    def epoch(self) -> int:
        """How often the estimate has restarted from the prior."""
        return self._channel.epoch.result.epoch

    def update(self, u: ArrayLike, y: ArrayLike, when: ArrayLike = True) -> dict[str, Interval]:
        """Take in one sample or many, which follow the earlier ones, and return `intervals`.

        y has shape (samples,) and u shape (samples, inputs). NaN stands for a lost value.
        `when` has the shape of y. Where it is false, the sample is left out like a long gap.
        """
        outputs, inputs = self._checked(u, y)
        counting = np.asarray(when)
        if counting.dtype != bool or counting.shape not in ((), outputs.shape):
            raise ValueError(f"when must be true or false, or {len(outputs)} of those")
        period, wanted = (self._period, self._period), np.broadcast_to(counting, outputs.shape)
        for output, newest, counts in zip(outputs.tolist(), inputs.tolist(), wanted, strict=True):
            follows = self._count > 0
            sample = Sample(self._count, output, self._last_inputs, int(follows), (1, 1), period)
            self._channel.sample(sample if counts else sample._replace(counts=False))
            self._count, self._last_inputs = self._count + 1, newest
        return self.intervals

    def _checked(self, u: ArrayLike, y: ArrayLike) -> tuple[Array, Array]:
        outputs, inputs = validation.real_array("y", y), validation.real_array("u", u)
        if outputs.ndim > 1:
            raise ValueError(f"y must have shape (samples,), but has shape {outputs.shape}")
        shape = (*outputs.shape, self._inputs)
        brief = (
            inputs.shape == outputs.shape if self._inputs == 1 else inputs.size == 0 == self._inputs
        )
        if not (inputs.shape == shape or brief):
            raise ValueError(f"u must have shape {shape}, but has shape {inputs.shape}")
        return outputs.reshape(-1), inputs.reshape(outputs.size, self._inputs)


class ArxEstimator(ModelEstimator):
    """The same, under the name of its default model."""


def _plain(value: Any) -> Any:
    """Return numpy's numbers and arrays as Python's, which the settings take."""
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _ignore(_: Report) -> None:
    """The latest intervals are read from the channel."""
