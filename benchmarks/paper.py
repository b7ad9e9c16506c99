"""Redraws the paper's four figures, and checks the claims in its text.

A claim that does not hold is a finding, so the exit status is zero either way.
"""

import checkout

# isort: split
import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from interval_estimator_ros.core.rounding import Array
from paper_experiments import (
    BATCH,
    EXACT,
    FORGETTING_FACTORS,
    LONG_SAMPLES,
    SAMPLES,
    SHORT_HORIZONS,
    SWEPT,
    Curves,
    Results,
    drifting_truth,
    measure,
    times,
    widths,
)
from paper_figures import draw
from support.plants import PAPER_THETA

# The paper's claims are in words. These are the numbers that we read into them.
ALIKE = 1.05
ABOUT_TEN = range(8, 13)
# The library rounds outward, by an amount that depends on the method.
ROUNDING = 1e-7
HORIZONS = ("m = 10", *SWEPT)


class Claim(NamedTuple):
    text: str
    holds: bool
    figures: str


def _last_widths(curves: Curves) -> dict[str, float]:
    return {name: float(widths(curve)[:, -1].mean()) for name, curve in curves.items()}


def _listed(values: dict[str, float]) -> str:
    return ", ".join(f"{name}: {value:.3g}" for name, value in values.items())


def _misses(curves: Curves, truth: Array) -> int:
    count = 0
    for curve in curves.values():
        true = truth[times(curve).astype(int) - 1]
        count += int((~((curve[:, 0] <= true) & (true <= curve[:, 1]))).sum())
    return count


def containment(results: Results) -> Claim:
    constant = np.full(SAMPLES, PAPER_THETA[0])
    groups = (results.raw, results.monotonic, results.forgetting, results.drifting)
    misses = sum(map(_misses, groups, (constant, constant, constant, drifting_truth())))
    total = sum(curve.size // 2 for curves in groups for curve in curves.values())
    return Claim("The intervals contain the true value", not misses, f"{misses} misses in {total}")


def boundedness(results: Results) -> Claim:
    shares = {name: float((factor < 1).mean()) for name, factor in results.growth.items()}
    medians = {name: float(np.median(factor)) for name, factor in results.growth.items()}
    too_short = [m for m in SHORT_HORIZONS if shares[f"m = {m}"] <= 0.5]
    return Claim(
        "The truncated radius is bounded from about m = 10, in most runs",
        max(too_short, default=0) + 1 in ABOUT_TEN,
        f"share of {LONG_SAMPLES}-sample runs in which the carried radius decays: "
        f"{_listed(shares)}\nits median growth in 1000 samples: {_listed(medians)}",
    )


def larger_horizon(results: Results) -> Claim:
    last = _last_widths({name: results.raw[name] for name in HORIZONS})
    raw = np.array([widths(results.raw[name]) for name in HORIZONS])
    below_exact = int((raw < raw[-1] - ROUNDING).sum())
    reversed_ = (np.diff(raw[:-1], axis=0) > ROUNDING).any(axis=0).mean()
    return Claim(
        "A larger horizon gives a narrower interval, and exact the narrowest",
        bool((np.diff(list(last.values())) < 0).all()) and not below_exact,
        f"last raw width: {_listed(last)}\nsingle samples: {below_exact} narrower than exact, "
        f"{reversed_:.1%} with two horizons in the opposite order",
    )


def intersection(results: Results) -> Claim:
    raw = np.array([widths(results.raw[name]) for name in HORIZONS])
    monotonic = np.array([widths(results.monotonic[name]) for name in HORIZONS])
    widenings = int((np.diff(monotonic) > 0).sum())
    ratios = monotonic[:, :, -1].mean(axis=1) / raw[:, :, -1].mean(axis=1)
    return Claim(
        "The monotonic interval never widens, and is narrower than the raw one",
        not widenings and bool((ratios < 1).all()),
        f"{widenings} widenings; last width over the raw one: "
        f"{_listed(dict(zip(HORIZONS, ratios, strict=True)))}",
    )


def _swept_widths(results: Results) -> Array:
    """Shape (horizons, forgetting factors)."""
    return np.array([widths(results.forgetting[name]).mean(axis=0) for name in SWEPT])


def _by_forgetting(values: Array) -> str:
    return _listed(dict(zip(map(str, FORGETTING_FACTORS), values, strict=True)))


def smaller_forgetting(results: Results) -> Claim:
    means = _swept_widths(results)
    lines = [f"{name} at {_by_forgetting(row)}" for name, row in zip(SWEPT, means, strict=True)]
    changes = np.diff(widths(results.forgetting[EXACT]))
    for k in np.flatnonzero((np.diff(means) <= 0).any(axis=0)):
        error = changes[:, k].std() / np.sqrt(max(len(changes) - 1, 1))
        lines.append(
            f"not so from {FORGETTING_FACTORS[k + 1]} to {FORGETTING_FACTORS[k]}: exact changes by "
            f"{-changes[:, k].mean():+.2g}, standard error {error:.2g}"
        )
    return Claim(
        "Each step down in the forgetting factor gives a narrower monotonic interval",
        bool((np.diff(means) > 0).all()),
        "\n".join(lines),
    )


def horizons_alike(results: Results) -> Claim:
    means = _swept_widths(results)
    spread = means.max(axis=0) / means.min(axis=0)
    return Claim(
        "All horizons are alike at a forgetting factor of 0.6 and below",
        bool((spread[np.array(FORGETTING_FACTORS) <= 0.6] <= ALIKE).all()),
        f"widest over narrowest, in percent above one, at {_by_forgetting(_percent(spread))}",
    )


def _percent(ratio: Array) -> Array:
    return np.array(100 * (ratio - 1)).round(2)


def short_horizon_under_drift(results: Results) -> Claim:
    short, exact = (widths(results.drifting[name])[:, 20:].mean() for name in ("m = 5", EXACT))
    return Claim(
        "On the time-varying example, m = 5 is about as good as exact",
        bool(short <= ALIKE * exact),
        f"mean width after sample 20: m = 5: {short:.4g}, exact: {exact:.4g}, "
        f"ratio {short / exact:.3f}",
    )


def below_least_squares_extremes(results: Results) -> Claim:
    lines, narrower = [], []
    for title, curves in (("raw", results.raw), ("monotonic", results.monotonic)):
        theirs = widths(curves[BATCH])[:, -1]
        ratios = {name: widths(curves[name])[:, -1].mean() / theirs.mean() for name in SWEPT}
        runs = int((widths(curves[EXACT])[:, -1] < theirs).sum())
        lines.append(
            f"{title}, over the extremes: {_listed(ratios)}; exact is below in {runs} runs"
        )
        narrower.append(ratios[EXACT] < 1)
    return Claim(
        "Exact is narrower than the extremes that Gutman's method (1994) encloses",
        all(narrower),
        "\n".join(lines),
    )


CLAIMS = (
    containment,
    boundedness,
    larger_horizon,
    intersection,
    smaller_forgetting,
    horizons_alike,
    short_horizon_under_drift,
    below_least_squares_extremes,
)


def report(results: Results) -> Iterator[str]:
    for check in CLAIMS:
        claim = check(results)
        yield f"{'holds' if claim.holds else 'DOES NOT HOLD'}: {claim.text}"
        yield from (f"    {line}" for line in claim.figures.splitlines())
    yield f"\nMean width of the first parameter's interval after {SAMPLES} samples"
    for title in ("raw", "monotonic", "drifting"):
        yield f"    {title}: {_listed(_last_widths(getattr(results, title)))}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100, metavar="N", help="default: 100")
    parser.add_argument(
        "--out",
        type=Path,
        default=checkout.ROOT / "docs" / "images",
        metavar="DIR",
        help="where the PNG files go; default: docs/images",
    )
    arguments = parser.parse_args()
    if arguments.runs < 1:
        parser.error(f"--runs must be at least 1, not {arguments.runs}")
    try:
        arguments.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"--out must be a folder: {error}")
    results = measure(tqdm(range(arguments.runs), unit="run", disable=None))
    print(*report(results), sep="\n")
    print("\nWrote", *draw(results, arguments.out), sep="\n    ")


if __name__ == "__main__":
    main()
