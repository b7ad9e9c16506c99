"""Judges `design` on the true plants, with python-control.

python benchmarks/design.py steps [--runs N]       a minute of steps: PI, SIMC, PID, --gains
python benchmarks/design.py feedback | short [--runs N]
python benchmarks/design.py real | time
"""

import checkout  # isort: skip

import argparse
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from scipy import optimize, signal

from interval_estimator_ros.control import design, frequency_band
from support.loops import KINDS, PERIOD, drawn_plant, real_design
from support.tuning import PAIRS
from support.unknown_plants import write_table
from trials import TURNS, cost_of, head, results, row

COLUMNS = ("Plants", "No gains", "Unstable", "Peak within 1.7", "Highest peak", "Median ki")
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


def outcome(plant, best, gains, position=False):
    """Return the true peak, and ki as a share of the best for PI."""
    if np.isnan(gains[0]):
        return np.nan, np.nan
    return max(plant.peaks(*gains, position)), np.nan if position else gains[1] / best[1]


def trial(_, rng, part):
    plant = drawn_plant(rng, KINDS[rng.integers(len(KINDS))])
    u, y = plant.recorded(rng, 10 if part == "short" else 60, feedback=part == "feedback")
    try:
        band = frequency_band(u, y, PERIOD)
    except ValueError:
        return {"PI": (np.nan, np.nan)}, []
    best = plant.best_pi()
    found, judged = {"PI": outcome(plant, best, design(band)[:3])}, []
    if part == "steps":
        found["SIMC"] = outcome(plant, best, simc(u, y))
        found["PID on the position"] = outcome(
            plant, best, design(band, "pid", position=True)[:3], True
        )
        for _ in range(JUDGED):
            kp, ki, _ = best * 2 ** rng.uniform(-2, 2) * 2 ** rng.uniform(-1, 1, 3)
            gains = kp, ki, kp * PERIOD * rng.uniform(0, 2) * (rng.random() < 0.3)
            judged.append((design(band, gains=gains).verdict, plant.peaks(*gains)))
    return found, judged


def simulated(options):
    found, judged = zip(*results(options, 0, trial, options.part), strict=True)
    head("Design", *COLUMNS)
    for name in dict.fromkeys(key for each in found for key in each):
        peaks, shares = np.transpose([each.get(name, (np.nan, np.nan)) for each in found])
        share = f"{np.nanmedian(shares):.0%}" if np.isfinite(shares).any() else ""
        counts = np.isnan(peaks).sum(), np.isinf(peaks).sum(), np.sum(peaks <= 1.7)
        row(name, len(peaks), *counts, f"{peaks[np.isfinite(peaks)].max():.2f}", share)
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
    parts = dict.fromkeys(("steps", "feedback", "short"), simulated) | {"real": real, "time": timed}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=parts)
    parser.add_argument("--runs", type=int, default=400)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    parts[options.part](options)


if __name__ == "__main__":
    main()
