"""The band that a proposed alarm allows, over the recording that it was tuned on.

Both functions return what the alarm tests, and the lower and the upper end of its band.
"""

import numpy as np

from ..core.rounding import Array
from ..model.healthy_set import HealthySet
from ..model.motion.equations import Equation, Rows
from ..model.motion.healthy_box import HealthyBox
from ..model.regressor import Structure
from ..pipeline.row_tests import MARGIN, AveragedTest
from ..settings.definitions import Settings
from ..tuning.read.sample_arrays import SampleArrays


def of_samples(settings: Settings, samples: SampleArrays) -> Array:
    """For an ARX model. Samples at which no averaged row ends get NaN."""
    healthy, period = HealthySet(settings), (samples.period, samples.period)
    healthy.follow(period, None)
    test, found = AveragedTest(settings, healthy), np.full((3, len(samples.y)), np.nan)
    before = 0 if Structure.of(settings).direct else 1
    inputs = np.roll(samples.u, before, axis=1).T.tolist()
    errors = np.vstack([np.roll(samples.errors[:-1], before, axis=1), samples.errors[-1]])
    for index, (y, u, off) in enumerate(zip(samples.y.tolist(), inputs, errors.T, strict=True)):
        if not samples.age[index]:
            test.interrupt()
        elif test.signals.add(y, u, off.tolist(), period):
            for _ in test.rows(period):
                found[:, index] = test.latest
    return found


def of_rows(settings: Settings, equation: Equation, rows: Rows, bound: float) -> Array:
    """For an equation of motion, whose rows have this bound."""
    box = HealthyBox(equation, settings)
    bands = [box.band(box.centred(Rows(*e)), MARGIN * bound)[:2] for e in zip(*rows, strict=True)]
    return np.vstack([rows.values[:, -1], np.transpose(bands)])
