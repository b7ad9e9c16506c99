"""Judges `design` on the true plants, with python-control.

python benchmarks/design.py steps [--runs N]       a minute of steps: PI, SIMC, PID, --gains
python benchmarks/design.py feedback | short [--runs N]
python benchmarks/design.py hard [--runs N]        unstable, integrating and changing machines
python benchmarks/design.py real | time
"""

import checkout  # isort: skip

import argparse
import tempfile
from collections import Counter
from pathlib import Path
from unittest import mock

import numpy as np
from scipy import optimize, signal

from interval_estimator_ros.cli import design as design_command
from interval_estimator_ros.control import design, frequency_band
from support.hard_loops import CASES
from support.loops import KINDS, PERIOD, designed, drawn_plant, real_design
from support.tuning import PAIRS
from support.unknown_plants import write_table
from trials import TURNS, cost_of, count, head, results, row

COLUMNS = ("Plants", "No gains", "Unstable", "Peak within 1.7", "Highest peak", "Median ki")
NOTHING = (np.nan,) * 4
LEAST_OVERSHOOT = 0.05  # in percent, which no plot would show
JUDGED = 3  # gains for each plant


def simc(u, y):
    """Return Skogestad's PI gains, for a lag and a delay that are fitted by the output error."""
    places = np.arange(len(u))

    def errors(p):
        pole = np.exp(-PERIOD / p[1])
        late = np.interp(places - p[2] / PERIOD, places, u, left=0.0)
        return signal.lfilter([0, p[0] * (1 - pole)], [1, -pole], late) - y

    limits = [0, PERIOD / 10, 0], np.inf
    gain, lag, delay = optimize.least_squares(errors, [1, 0.2, 0.035], bounds=limits).x
    delay += PERIOD / 2  # the hold's
    kp = lag / gain / (2 * delay)
    return kp, kp / min(lag, 8 * delay), 0.0


def outcome(plant, best, found, position=False):
    """Return the true peak, ki as a share of the best for PI, and how the overshoot was told."""
    gains, (low, high) = found[:3], getattr(found, "overshoot", (np.nan, np.nan))
    if np.isnan(gains[0]):
        return NOTHING
    true = plant.step(*gains, position=position)[0] if high >= 0 else np.nan
    share = np.nan if position else gains[1] / best[1]
    return max(plant.peaks(*gains, position)), share, holds(true, low, high), high - low


def holds(true, low, high):
    return low - LEAST_OVERSHOOT <= true <= high + LEAST_OVERSHOOT


def trial(_, rng, part):
    plant = drawn_plant(rng, KINDS[rng.integers(len(KINDS))])
    u, y = plant.recorded(rng, 10 if part == "short" else 60, feedback=part == "feedback")
    try:
        band = frequency_band(u, y, PERIOD)
    except ValueError:
        return {"PI": NOTHING}, []
    best = plant.best_pi()
    found, judged = {"PI": outcome(plant, best, design(band, "pi"))}, []
    if part == "steps":
        found["SIMC"] = outcome(plant, best, simc(u, y))
        found["PID on the position"] = outcome(
            plant, best, design(band, "pid", position=True), True
        )
        for _ in range(JUDGED):
            kp, ki, _ = best * 2 ** rng.uniform(-2, 2) * 2 ** rng.uniform(-1, 1, 3)
            gains = kp, ki, kp * PERIOD * rng.uniform(0, 2) * (rng.random() < 0.3)
            judged.append((design(band, gains=gains).verdict, plant.peaks(*gains)))
    return found, judged


def simulated(options):
    found, judged = zip(*results(options, 0, trial, options.part), strict=True)
    head("Design", *COLUMNS, "Overshoot inside", "Its range")
    for name in dict.fromkeys(key for each in found for key in each):
        peaks, shares, held, widths = np.transpose([each.get(name, NOTHING) for each in found])
        told = np.isfinite(widths)
        overshoot = (
            (count(held[told]), f"{np.median(widths[told]):.2g}") if told.any() else ("", "")
        )
        share = f"{np.nanmedian(shares):.0%}" if np.isfinite(shares).any() else ""
        counts = np.isnan(peaks).sum(), np.isinf(peaks).sum(), np.sum(peaks <= 1.7)
        row(name, len(peaks), *counts, f"{peaks[np.isfinite(peaks)].max():.2f}", share, *overshoot)
    kinds = ("Keeps the margin", "Peak of 1.6 to 2", "Peak over 2, or unstable")
    table = Counter(
        (
            0
            if min(peaks) <= 1.6 and verdict == "unsafe"
            else int(np.digitize(max(peaks), [1.6, 2])),
            verdict,
        )
        for each in judged
        for verdict, peaks in each
    )
    if table:
        print()
        head("The true loop", *(verdicts := ("safe", "undecided", "unsafe")))
        for number, kind in enumerate(kinds):
            row(kind, *(table[number, each] for each in verdicts))


def hard_trial(folder, rng, drawn):
    """Return what came of `design` without --delay and with. Both share one tuning."""
    case, outcomes, tune, tuned = drawn(folder, rng), [], design_command._tuned, []

    def once(options):
        tuned[:] = tuned or [tune(options)]
        return tuned[0]

    for delay in (0.0, rng.uniform(0.01, 0.06)):
        with mock.patch.object(design_command, "_tuned", once):
            found = designed(*case.words, *[f"--delay={delay}"] * bool(delay))[1]
        gains, peak, useful, held = [found[e] for e in ("kp", "ki", "kd")], 0.0, False, np.nan
        if found["verdict"] == "safe":
            later = [each._replace(delay=each.delay + delay) for each in case.plants]
            peak = max(max(e.peaks(*gains, case.position)) for e in (*case.plants, *later))
            useful = case._replace(plants=later).is_of_use(gains)
            overshoots = (each.step(*gains, position=case.position)[0] for each in later)
            held = all(holds(each, *found["overshoot"].values()) for each in overshoots)
        outcomes.append((peak, useful, held, "unstable by itself" in found["reason"]))
    return outcomes


def hard(options):
    columns = "Safe", "Of use", "Named unstable", "Peak over 2", "Highest peak", "Overshoot inside"
    head("Machines", "--delay", "Draws", *columns)
    options.runs //= len(CASES)
    for number, drawn in enumerate(CASES):
        both = np.transpose(results(options, number, hard_trial, drawn), (1, 2, 0))
        for word, (peaks, useful, held, named) in zip(("no", "yes"), both, strict=True):
            counts = (int(each.sum()) for each in (peaks > 0, useful, named, peaks > 2))
            highest, inside = f"{peaks.max():.2f}", count(held[peaks > 0])
            row(drawn.__name__, word, len(peaks), *counts, highest, inside)


def real(_):
    head("Machine", "kp", "ki", "ki x gain x (lag + delay)", "On the second recording")
    for name in PAIRS:
        with tempfile.TemporaryDirectory() as folder:
            first, use, second = real_design(Path(folder), name)
        if first["kp"] is None:
            row(name, "No gains", "", "", "")
        else:
            row(name, first["kp"], first["ki"], f"{use:.2g}", second["verdict"])


def timed(_):
    head("Recording", "Controller", "CPU, over tune's")
    rng = np.random.default_rng(0)
    for seconds, kind in ((10, KINDS[0]), (60, KINDS[0]), (60, KINDS[5])):
        with tempfile.TemporaryDirectory() as folder:
            u, y = drawn_plant(rng, kind).recorded(rng, seconds)
            words = write_table(Path(folder, "a.csv"), PERIOD, u=u, y=y), "--input=u", "--output=y"
            commands = ["tune"], ["design"], ["design", "--controller=pid", "--position"]
            times = np.min([[cpu_of(*each, *words) for each in commands] for _ in range(TURNS)], 0)
        for label, each in zip(("PI", "PID on the position"), times[1:], strict=True):
            row(f"{seconds} s, {kind}", label, f"{each / times[0]:.2f}")


def cpu_of(*words):
    return cost_of(checkout.ROOT, words)[0]


def main():
    parts = dict.fromkeys(("steps", "feedback", "short"), simulated) | {
        "hard": hard,
        "real": real,
        "time": timed,
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=parts)
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    parts[options.part](options)


if __name__ == "__main__":
    main()
