"""Runs that keep `average.bound` exactly, built and judged in exact fractions.

The averaged error is chosen first, mostly on its bound and from an arbitrary state of the filter,
and the data is made to match. The true ARX parameters are not floats.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from interval_estimator_ros import Status
from interval_estimator_ros.pipeline.arx_channel import ArxChannel
from interval_estimator_ros.settings.checking import checked
from interval_estimator_ros.timing.sample import Sample

from .hard_cases import floats_around

PERIOD = 0.0078125
LAGS = {0: [], 1: [6.0], 2: [5.0, 20.0], 3: [9.0, 28.0, 24.0]}
_PRIOR_ROOM = 4.0


class Case(NamedTuple):
    """`truths` has, for each sample, the floats around each parameter and then each gain."""

    settings: dict
    samples: list
    truths: list


class Plant(NamedTuple):
    """y = -c1 D y - c2 D^2 y - ... + K u(k-nk) + d1 D u(k-nk) + d2 D u(k-nk-1) + ... + bias + w."""

    na: int = 1
    nb: tuple = (1,)
    nk: tuple = (1,)
    offset: bool = False

    def error(self, psi, y, u, k):
        """w(k), from the equation as it is written."""
        psi = iter(psi)
        w = y[k]
        for order in range(1, self.na + 1):
            terms = ((-1) ** i * math.comb(order, i) * y[k - i] for i in range(order + 1))
            w += next(psi) * sum(terms)
        for signal, count, delay in zip(u, self.nb, self.nk, strict=True):
            w -= next(psi) * signal[k - delay]
            for lag in range(delay, delay + count - 1):
                w -= next(psi) * (signal[k - lag] - signal[k - lag - 1])
        return w - next(psi, 0)

    def arx(self, psi):
        """Return theta, the gains and 1 + sum(c), read off the equation with unit signals."""
        k = max(self.na, *(b + d for b, d in zip(self.nb, self.nk, strict=True)))

        def response(signal=None, lag=0):
            values = [[0] * (k + 1) for _ in range(1 + len(self.nb))]
            if signal is not None:
                values[signal][k - lag] = 1
            return self.error(psi, values[0], values[1:], k)

        rest = response()
        q = Fraction(response(0) - rest)
        a = [(response(0, lag + 1) - rest) / q for lag in range(self.na)]
        b = [
            [(rest - response(index + 1, delay + lag)) / q for lag in range(count)]
            for index, (count, delay) in enumerate(zip(self.nb, self.nk, strict=True))
        ]
        theta = [*a, *(value for each in b for value in each), *[-rest / q] * self.offset]
        return theta, [sum(each) / (1 + sum(a)) for each in b], q


def _filtered(state, w, pole):
    new = []
    for stage in state:
        w = pole * stage + (1 - pole) * w
        new.append(w)
    return new


def build(
    rng,
    plant,
    u,
    *,
    time=6,
    bound=1e-3,
    unit=1.0,
    drift=0.0,
    lost=0.0,
    doubt=0.0,
    unsure=0.0,
    output_doubt=0.0,
    prior=None,
    lags=None,
):
    """Make outputs for the inputs u, of shape (inputs, samples), whose gains are of size `unit`.

    `time` is about the averaging time in samples, and `lost` the share of outputs that is lost.
    At the share `unsure` of the inputs' steps, only the range of both values is handed over.
    The doubts are how far the inputs and the output are from the values that are handed over.
    """
    count, pole = u.shape[1], Fraction(time - 1, time)
    units = np.repeat(np.broadcast_to(unit, len(plant.nb)), plant.nb)
    psi = np.r_[lags or LAGS[plant.na], rng.uniform(0.5, 1, len(units)) * units]
    psi = np.r_[psi, [0.3] * plant.offset]
    first = max(plant.na, *(b + d - 1 for b, d in zip(plant.nb, plant.nk, strict=True)))
    missing = (rng.random(count) < lost) & (np.arange(count) > first + 1)
    missing[3:] &= ~(missing[2:-1] & missing[1:-2] & missing[:-3])
    missing[-1] = False
    exact_u = [[Fraction(value) for value in signal] for signal in u]
    y = [Fraction(value) for value in bound * rng.uniform(-1, 1, count)]
    start = state = [Fraction(bound * rng.uniform(-1, 1)) for _ in range(plant.na + 1)]
    psis, signs, side = [], rng.choice([-1, 1], len(psi)), 1
    for k in range(count):
        if drift:
            signs = np.where(rng.random(len(psi)) < 0.02, -signs, signs)
            psi = psi * (1 - drift * PERIOD * (1 - 1e-9)) ** signs
        psis.append([Fraction(value) for value in psi])
        if k >= first:
            side = -side if rng.random() < 0.1 else side
            free = _filtered(state, 0, pole)[-1]
            wanted = (side * Fraction(bound) - free) / (1 - pole) ** len(state)
            wanted = Fraction(side * bound) if lost else wanted
            excess = plant.error(psis[k], y, exact_u, k) - wanted
            y[k] = Fraction(float(y[k] - excess / (1 + sum(psis[k][: plant.na]))))
            state = _filtered(state, plant.error(psis[k], y, exact_u, k), pole)

    # Rounding and bridging have moved the error. State the least bounds that are true.
    bridged, known = list(y), np.flatnonzero(~missing)
    for k in np.flatnonzero(missing).tolist():
        before, after = int(known[known < k][-1]), int(known[known > k][0])
        bridged[k] = y[before] + (y[after] - y[before]) * Fraction(k - before, after - before)
    state, largest, noise, truths, sizes = start, abs(start[-1]), 0, [], 0.0
    for k in range(count):
        if drift or not k:
            theta, gains, q = plant.arx(psis[k])
            truth = np.array([floats_around(value) for value in theta + gains]).T
            sizes = np.maximum(sizes, np.abs(truth[1, : len(theta)]))
        truths.append(truth)
        if k >= first:
            state = _filtered(state, plant.error(psis[k], bridged, exact_u, k), pole)
            largest = max(largest, abs(state[-1]))
            noise = max(noise, abs(plant.error(psis[k], y, exact_u, k) / q))

    limits = (_PRIOR_ROOM * sizes).tolist() if prior is None else [prior]
    settings = {
        "output": "y",
        "inputs": [f"u{index}" for index in range(len(u))],
        **{f"model.{name}": value for name, value in plant._asdict().items()},
        # So generous that the averaged estimate has to do the work.
        "noise.bound": min(1000.0 * floats_around(noise)[1], 1e50),
        "prior.lower": [-each for each in limits],
        "prior.upper": limits,
        "average.time": -PERIOD / math.log(pole) * (1 + 1e-15),
        "average.bound": max(floats_around(largest)[1], 5e-324),
        "average.drift": drift,
    }
    values = np.vstack([np.roll(u, 1, axis=1), np.array(y, float)]).T
    errors = np.array([doubt] * len(u) + [output_doubt]) * (rng.random(values.shape) < 0.3)
    shifts = errors * rng.choice([-1, 1], values.shape)
    halves = 0.5 * np.diff(values[:, :-1], axis=0) * (rng.random((count - 1, len(u))) < unsure)
    shifts[1:, :-1] -= halves
    errors[1:, :-1] += np.abs(halves)
    return Case(settings, _samples(values + shifts * (1 - 1e-9), errors, missing), truths)


def _samples(values, errors, missing):
    """Half of the losses are NaN outputs, and half are gaps."""
    samples, missed = [], []
    for k, (*inputs, output) in enumerate(values.tolist()):
        sample = Sample(
            k,
            math.nan if missing[k] else output,
            inputs if k else [math.nan] * len(inputs),
            int(k > 0 and not missed),
            (len(missed) + 1,) * 2,
            (PERIOD, PERIOD),
            errors[k].tolist() if errors[k].any() else None,
            missed,
        )
        if missing[k] and k % 2:
            missed = [*missed, sample._replace(missed=())]
        else:
            samples.append(sample)
            missed = []
    return samples


def run(case, **changes):
    """Return each miss and false alarm, and the channel."""
    found = []

    def judge(report):
        result, (below, above) = report.result, case.truths[report.time]
        gains = np.reshape(result.ratios, (-1, 2)).T
        lower, upper = np.r_[result.lower, gains[0]], np.r_[result.upper, gains[1]]
        if not ((lower <= below).all() and (above <= upper).all()):
            found.append((report.time, "miss"))
        if result.status not in (Status.OK, Status.WAITING):
            found.append((report.time, "false alarm"))
        if not np.isfinite([*result.lower, *result.upper, *result.estimate]).all():
            found.append((report.time, "not finite"))
        if any(not each.lower <= each.estimate <= each.upper for each in channel.derived()):
            found.append((report.time, "a derived quantity is in disorder"))

    settings = checked(case.settings | changes)
    channel = ArxChannel(settings, [[index] for index in range(len(settings.signals))], judge)
    for sample in case.samples:
        channel.sample(sample)
    channel.finish()
    return found, channel


def steps(rng, inputs, count, hold=12):
    """Inputs that step to a random level about once in `hold` samples."""
    levels = rng.uniform(-1, 1, (inputs, count))
    latest = np.maximum.accumulate(np.arange(count) * (rng.random(levels.shape) < 1 / hold), axis=1)
    return np.take_along_axis(levels, latest, axis=1)


def _standing_still(rng, plant, u):
    u[:, u.shape[1] // 4 : -u.shape[1] // 4] = 0.0
    return build(rng, plant, u)


def _scales(rng, plant, u, **options):
    sizes = 10.0 ** rng.permutation([-5, 5])[: len(u)]
    return build(rng, plant, u * sizes[:, None], unit=1 / sizes, **options)


def _bursts(rng, plant, u):
    return build(rng, plant, u * 10.0 ** (5 * steps(rng, 1, u.shape[1], 40)), bound=1e-6)


def _extremes(rng, plant, u):
    size = 10.0 ** rng.choice([-310, -150, -40, 20, 45])
    return build(rng, plant._replace(offset=False), u * size, bound=1e-3 * size)


def _slow(rng, plant, u):
    lags = [3e8, 2e8, 1e8][: plant.na]
    return build(rng, plant, u, lags=lags, bound=1e-9)


def _with(**options):
    return lambda rng, plant, u: build(rng, plant, u, **options)


CASES = {
    "error on its bound": _with(),
    "zero error": _with(bound=0.0),
    "a long time": _with(time=32),
    "a time of two samples": _with(time=2),
    "standing still": _standing_still,
    "constant inputs": lambda rng, plant, u: build(rng, plant, np.ones_like(u) / 3),
    "nearly collinear": lambda rng, plant, u: build(rng, plant, 1 + 1e-9 * u, bound=1e-12),
    "degenerate vertices": lambda rng, plant, u: build(rng, plant, np.rint(u), bound=0.25),
    "scales 1e10 apart": _scales,
    "bursts 1e10 apart": _bursts,
    "extreme magnitudes": _extremes,
    "almost an integrator": _slow,
    "vast prior": _with(prior=1e50),
    "drift on its bound": _with(drift=0.02),
    "drift with a long time": _with(drift=0.01, time=24, bound=1e-6),
    "drift without error": lambda rng, plant, u: _scales(rng, plant, u, drift=1e-4, bound=0.0),
    "bridged gaps": _with(lost=0.05),
    "inputs in doubt": _with(doubt=0.003, bound=1e-5),
    "unsure which input acted": _with(unsure=0.5),
    "outputs in doubt": _with(output_doubt=0.001, bound=1e-5),
    "all at once": _with(drift=0.005, lost=0.03, unsure=0.2, output_doubt=1e-4, time=16),
}
PLANTS = {
    "one pole": Plant(),
    "two poles": Plant(2, (2,)),
    "two inputs, no delay and an offset": Plant(1, (1, 2), (0, 3), offset=True),
    "no pole": Plant(0, (3,), (2,)),
    "three poles": Plant(3),
}


def hard_case(name, plant, count, seed=0):
    rng = np.random.default_rng([seed, list(CASES).index(name), list(PLANTS).index(plant)])
    return CASES[name](rng, PLANTS[plant], steps(rng, len(PLANTS[plant].nb), count))
