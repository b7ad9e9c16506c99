"""Data on which floating point tends to fail, built and judged in exact fractions.

Every case keeps its stated bounds exactly. The true parameters are mostly not floats, so an
interval that was rounded inward by one bit can miss them.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from interval_estimator_ros import IntervalEstimator, Status


class Sample(NamedTuple):
    """`y` is None for a skipped sample. `truth` holds the floats around theta and its ratio."""

    x: np.ndarray
    y: float | None
    bounds: dict
    truth: np.ndarray


class Case(NamedTuple):
    settings: dict
    samples: list


def exact_dot(a, b):
    return sum(Fraction(p) * Fraction(q) for p, q in zip(a, b, strict=True))


def floats_around(value):
    """The greatest float <= value, and the least one >= value."""
    near = float(value)
    return (
        near if near <= value else math.nextafter(near, -math.inf),
        near if near >= value else math.nextafter(near, math.inf),
    )


def build(rng, x, *, noise=0.1, on_bound=False, unit=1.0, prior="wide", drift=0.0, center=0.0):
    """Make outputs for the regressors `x`. Parameter i and its drift are of the size unit[i]."""
    count, n = x.shape
    unit = np.broadcast_to(unit, n)
    noise, center = np.broadcast_to(noise, count), np.broadcast_to(center, count)
    theta = [Fraction(int(rng.integers(-999, 999)), 1001) * Fraction(size) for size in unit]
    lower, upper = -4 * unit, 4 * unit
    if prior == "corner":
        lower = np.array([floats_around(value)[0] for value in theta])
    elif prior == "pinned":
        for i in range(0, n, 2):
            lower[i] = upper[i] = float(theta[i]) if i % 4 else 0.0
            theta[i] = Fraction(lower[i])
    elif prior == "vast":
        lower, upper = np.full(n, -1e50), np.full(n, 1e50)
    numerator, denominator = rng.uniform(-1, 1, (2, n)) / np.maximum(unit, 1e-49)
    samples = []
    for k in range(count):
        bounds = {}
        if drift and k % 7 != 3:
            radius = drift * unit * rng.integers(0, 2, n)
            middle = drift * unit * rng.uniform(-0.5, 0.5, n)
            bounds = {"drift_bound": radius, "drift_center": middle}
            theta = [
                value + Fraction(c) + int(side) * Fraction(r)
                for value, c, r, side in zip(
                    theta, middle, radius, rng.choice([-1, 1], n), strict=True
                )
            ]
            assert all(a <= b <= c for a, b, c in zip(lower, theta, upper, strict=True))
        if bounds or not k:
            ratio = exact_dot(numerator, theta) / (1 + exact_dot(denominator, theta))
            truth = np.array([floats_around(value) for value in [*theta, ratio]]).T
        if drift and k % 11 > 8:
            samples.append(Sample(x[k], None, bounds, truth))
            continue
        share = rng.choice([-1.0, 1.0]) if on_bound else rng.uniform(-1, 1)
        clean = exact_dot(x[k], theta) + Fraction(center[k])
        y = float(clean + Fraction(share * noise[k]))
        # Rounding y may have crossed the bound. Then state the least bound that is true.
        least = floats_around(abs(Fraction(y) - clean))[1]
        bounds |= {"noise_bound": max(float(noise[k]), least), "noise_center": float(center[k])}
        samples.append(Sample(x[k], y, bounds, truth))
    settings = {"prior_lower": lower, "prior_upper": upper, "ratios": ([numerator], denominator)}
    return Case(settings | {"noise_bound": 0.0}, samples)


def _standing_still(rng, x):
    x[len(x) // 4 : -len(x) // 4] = 0.0
    return build(rng, x)


def _constant(rng, x):
    return build(rng, np.tile(x[0], (len(x), 1)), on_bound=True)


def _collinear(rng, x):
    return build(rng, x[:, np.arange(x.shape[1]) // 2] * 3.0, on_bound=True)


def _nearly_collinear(rng, x):
    return build(rng, x[:, :1] + 1e-9 * x, noise=1e-12)


def _degenerate(rng, x):
    return build(rng, np.rint(x), noise=0.25, on_bound=True, prior="corner")


def _scales(rng, x, **options):
    sizes = 10.0 ** rng.permutation(np.linspace(-5, 5, x.shape[1]))
    return build(rng, x * sizes, unit=1 / sizes, **options)


def _bursts(rng, x):
    sizes = 10.0 ** rng.uniform(-5, 5, len(x))
    return build(rng, x * sizes[:, None], noise=1e-6, on_bound=True)


def _changing_bounds(rng, x):
    noise, center = 10.0 ** rng.uniform(-10, 0, len(x)), rng.uniform(-1e5, 1e5, len(x))
    return build(rng, x, noise=noise, center=center, on_bound=True)


def _extremes(rng, x):
    """From the largest magnitudes that are accepted down to underflow."""
    x *= 10.0 ** rng.choice([-320, -150, -40, 0, 0, 20, 48], x.shape)
    unit = 10.0 ** rng.choice([-310, -100, -48, -20, 0], x.shape[1])
    return build(rng, x, noise=0.0, unit=unit, drift=rng.choice([0.0, 1e-3]))


CASES = {
    "standing still": _standing_still,
    "constant regressor": _constant,
    "collinear regressors": _collinear,
    "nearly collinear": _nearly_collinear,
    "noise on its bound": lambda rng, x: build(rng, x, on_bound=True),
    "degenerate vertices": _degenerate,
    "zero noise": lambda rng, x: build(rng, x, noise=0.0),
    "scales 1e10 apart": _scales,
    "bursts 1e10 apart": _bursts,
    "changing bounds": _changing_bounds,
    "prior of zero width": lambda rng, x: build(rng, x, prior="pinned", on_bound=True),
    "vast prior": lambda rng, x: build(rng, x, prior="vast", noise=1e-3),
    "drift on its bound": lambda rng, x: build(rng, x, drift=1e-3, on_bound=True),
    "drift without noise": lambda rng, x: _scales(rng, x, drift=1e-13, noise=0.0),
    "extreme magnitudes": _extremes,
}


def hard_case(name, n, count, seed=0):
    rng = np.random.default_rng([seed, n, list(CASES).index(name)])
    return CASES[name](rng, rng.standard_normal((count, n)))


def faults(case, **settings):
    """Run an estimator over a case, and list each miss, false alarm and non-finite value."""
    estimator = IntervalEstimator(**case.settings, **settings)
    found = []
    for k, (x, y, bounds, (below, above)) in enumerate(case.samples):
        result = estimator.skip(**bounds) if y is None else estimator.update(x, y, **bounds)
        lower, upper = result.ratios[0]
        if not ((result.lower <= below[:-1]).all() and (above[:-1] <= result.upper).all()):
            found.append((k, "miss"))
        if not (lower <= below[-1] and above[-1] <= upper):
            found.append((k, "missed ratio"))
        if result.status != (Status.WAITING if y is None else Status.OK):
            found.append((k, "false alarm"))
        prediction = () if y is None else result.prediction
        if not np.isfinite([*result.lower, *result.upper, *result.estimate, *prediction]).all():
            found.append((k, "not finite"))
    return found
