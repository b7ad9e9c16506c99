"""What speaks against a model, given its fit and the intervals that the pipeline found."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...model.interval import Interval
from ..findings import Finding, Kind
from ..fit.model import Model
from ..fit.output_error import POOR, Fit
from ..preprocess.dataset import Dataset
from .held_out import HeldOut
from .pipeline_trial import WELL_KNOWN

# Dynamics that are known less well than to this share are worth another recording.
_UNKNOWN_DYNAMICS = 0.5
# With fewer samples, or fewer changes of an input, a result is mostly luck.
_FEW_SAMPLES, _FEW_CHANGES = 100, 3
# A fit that explains this much is not to blame for a gain that stays unknown.
_GOOD = 0.9
_LOADS = ("sign", "sin", "cos")


def is_poor(model: Model, derived: Sequence[Interval]) -> bool:
    """Whether what the model leaves unexplained hides the first input's effect."""
    if not (fit := model.fit):
        return False
    if fit.explained < POOR:
        return derived[0].uncertainty > WELL_KNOWN
    return not (model.leaves_noise or derived[0].has_sign)


def about_model(
    data: Dataset, model: Model, check: HeldOut, derived: Sequence[Interval]
) -> Iterator[Finding]:
    """`derived` has the gain of each input, and then the dynamics."""
    if fit := model.fit:
        inputs = data.model_signals[:-1]
        for index, signal in enumerate(inputs):
            if not (index and signal.outermost in _LOADS):  # a load may well be nothing
                yield from _about_input(fit, index, signal.text, derived[index])
        if data.is_ramp:
            yield Finding(Kind.RAMP)
        elif len(derived) > len(inputs) and derived[len(inputs)].uncertainty > _UNKNOWN_DYNAMICS:
            yield Finding(Kind.DYNAMICS_NOT_SHOWN)
        if is_poor(model, derived) and fit.explained < _GOOD:
            yield Finding(Kind.POOR_FIT, "", (1 - fit.explained, derived[0].has_sign))
    if check.fails:
        yield Finding(Kind.POOR_WHEN_HELD_OUT, "", check)
    count = int(model.rows.sum())
    if model.slowest > count:
        yield Finding(Kind.NEVER_SETTLES)
    if count < _FEW_SAMPLES:
        yield Finding(Kind.FEW_SAMPLES, "", (count,))


def _about_input(fit: Fit, index: int, name: str, gain: Interval) -> Iterator[Finding]:
    changes = int(np.count_nonzero(np.diff(fit.samples.u[index])))
    if changes < _FEW_CHANGES:
        yield Finding(Kind.NOT_EXCITED, name, (changes,))
    if not changes:
        return
    if not fit.matters(index):
        yield Finding(Kind.EXPLAINS_NOTHING, name)
    elif not gain.has_sign:
        yield Finding(Kind.SIGN_NOT_SHOWN, name)
    if not fit.structure.nk[index]:
        yield Finding(Kind.NO_DELAY, name)
