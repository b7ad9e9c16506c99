"""Measures how often `tune` is right, and how narrow its intervals are, given only the signals.

python benchmarks/tune.py noisy [--runs N] [--seconds S]   plants behind a noisy sensor
python benchmarks/tune.py orders | traps | checks [--runs N]
python benchmarks/tune.py real | speed
"""

import checkout  # isort: skip  # noqa: F401

import argparse
import itertools
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from scipy import optimize, signal

from interval_estimator_ros.logs.opening import open_recording
from interval_estimator_ros.logs.recording import TimeOptions
from interval_estimator_ros.model.regressor import Structure
from interval_estimator_ros.tuning.excerpt import excerpts
from interval_estimator_ros.tuning.model_choice import predictor
from interval_estimator_ros.tuning.simulation import MANY_STEPS, simulated
from support import traps
from support.recordings import DATA
from support.tuning import PAIRS, Tuned, derived, doubt, holds, verdicts
from support.unknown_plants import recorded, unknown_machine, unknown_plant, write_table

MINUTE = 6000
SENSORS = ("normal", "heavy", "encoder", "wandering")


def trials(options, case, trial, *arguments):
    """Return the columns of what `trial(folder, rng, ...)` gives, with a new seed each time."""
    results = []
    for run in range(options.runs):
        with tempfile.TemporaryDirectory() as name:
            rng = np.random.default_rng([options.seed, case, run])
            results.append(trial(Path(name), rng, *arguments))
    return np.array(results, dtype=float).T


def three_errors(simulate, start, y, quantities):
    """Fit by the output error. Return each quantity's value +- three standard errors."""
    fit = optimize.least_squares(lambda p: simulate(p) - y, start, x_scale="jac")
    covariance = np.linalg.pinv(fit.jac.T @ fit.jac) * np.var(fit.fun)
    ends = {}
    for name, of in quantities.items():
        slopes = optimize.approx_fprime(fit.x, of, 1e-9)
        error = 3 * np.sqrt(slopes @ covariance @ slopes)
        ends[name] = (of(fit.x) - error, of(fit.x) + error)
    return ends


def noisy_trial(folder, rng, poles, sensor, seconds):
    machine = unknown_machine(rng, poles, sensor)
    tuned = Tuned(folder, recorded(folder / "a.csv", machine, rng, MINUTE), "y", "u")
    u, y = machine.record(rng, round(seconds / machine.period))
    result = tuned.result(write_table(folder / "b.csv", machine.period, u=u, y=y))
    found, (_, pace) = derived(result), machine.truth
    # The textbook's fit is given the true form, and starts at the truth.
    textbook = three_errors(
        lambda p: type(machine)(*p).response(u),
        machine[: poles + 1],
        y,
        {"gain": lambda p: p[0], pace: lambda p: p[1] ** (1 if poles == 1 else -1)},
    )
    return (
        tuned.settings.na == poles,
        doubt(found["gain"]),
        doubt(found.get(pace, (0, np.inf))),
        holds(result, machine.truth) and not result["restarts"],
        *map(doubt, textbook.values()),
        all(textbook[name][0] <= x <= textbook[name][1] for name, x in machine.truth.items()),
    )


def noisy(options):
    ours = ("True poles", "Gain", "Time constant or frequency", "Right, no restart")
    head("Poles", "Noise", *ours, "Fit: gain", "Fit: the other", "Fit: right")
    for case, (poles, sensor) in enumerate(itertools.product((1, 2), options.sensors)):
        true, *widths, right, gain, pace, fit_right = trials(
            options, case, noisy_trial, poles, sensor, options.seconds
        )
        cells = (*map(median, widths), count(right), median(gain), median(pace), count(fit_right))
        row(poles, sensor, count(true), *cells)


def orders_trial(folder, rng, drive, noise, spikes, samples=1000):
    plant = unknown_plant(rng, noise, drive)
    u, y, _ = plant.record(rng, samples)
    hit = rng.random(samples) < spikes
    y = y + hit * rng.choice([-1, 1], samples) * rng.uniform(2, 20, samples) * y.std()
    tuned = Tuned(folder, write_table(folder / "a.csv", 0.01, u=u, y=y), "y", "u")
    fresh = np.abs(plant.record(rng, samples)[2]).max()
    # A bound that is safe only because it is huge, as one that covers the spikes, is a failure.
    bound_holds = fresh <= tuned.settings.noise_bound <= 3 * fresh
    return tuned.orders == plant.orders, bound_holds, noticed(tuned)


def orders(options):
    head("Input", "Noise", "Spikes", "True orders", "Bound holds", "A remedy or a cause")
    cases = [*itertools.product(("white", "steps"), ("uniform", "normal"), [0.0])]
    for case, each in enumerate([*cases, ("white", "uniform", 0.01)]):
        columns = trials(options, case, orders_trial, *each)
        row(*each[:2], f"{each[2]:.0%}", *map(count, columns))


def noticed(tuned):
    words = [*traps.TRAPS.values(), "model is poor"]
    return any(each in tuned.said + tuned.warned for each in words)


def trap_trial(folder, rng, trap):
    machine = traps.trapped_machine(rng)
    tuned = Tuned(folder, *trap(folder, machine, rng))
    result = tuned.result()
    right = holds(result, {"gain": machine.gain})
    named = (
        noticed(tuned) if trap is traps.clean else traps.TRAPS[trap] in tuned.said + tuned.warned
    )
    return named, right, doubt(derived(result)["gain"])


def trapped(options):
    head("Trap", "Named", "True gain inside", "Either", "Gain")
    for case, trap in enumerate([traps.clean, *traps.TRAPS]):
        if not options.traps or trap.__name__ in options.traps:
            named, right, width = trials(options, case, trap_trial, trap)
            row(
                trap.__name__.replace("_", " "),
                *map(count, (named, right, np.maximum(named, right))),
                median(width),
            )


def check_trial(folder, rng):
    machine = unknown_machine(rng, rng.integers(1, 3), rng.choice(SENSORS))
    tuned = Tuned(folder, recorded(folder / "a.csv", machine, rng, MINUTE), "y", "u")
    gain, pace = rng.uniform(0.9, 1.1, 2) * machine[:2]
    others = machine._replace(gain=gain, pace=pace), machine._replace(gain=0.7 * machine.gain)
    tables = (recorded(folder / "b.csv", each, rng, MINUTE) for each in others)
    healthy, weak = (verdicts(tuned.result(table)) for table in tables)
    return healthy == {"inside"}, "outside" in healthy, "outside" in weak


def checks(options):
    head("Healthy: all inside", "Healthy: outside", "30% weaker: outside")
    row(*map(count, trials(options, 0, check_trial)))


def textbook_gain(path, settings):
    """Fit the proposed structure, and a starting state, to one recording."""
    with ExitStack() as stack:
        (excerpt,) = excerpts(open_recording(path, TimeOptions(), stack).feeds([settings.signals]))
    samples, structure = excerpt.samples(settings), Structure.of(settings)
    na, rows = structure.na, np.flatnonzero(samples.complete(0, structure.lags))
    samples = samples.bridged(len(samples.y), outputs=True)
    start = simulated(samples, structure, predictor(samples, structure).theta[:na], MANY_STEPS)
    x = np.nan_to_num(samples.regressors(structure)[rows[0] :, na:])

    def simulate(p):
        theta, state = np.split(p, [structure.size])
        forced = x @ theta[na:]
        return signal.lfilter([1.0], [1.0, *theta[:na]], forced, zi=state)[0] if na else forced

    def gain(p):
        return p[structure.input_parts[0]].sum() / (1 + p[:na].sum())

    start = np.r_[start.theta, np.zeros(na)]
    return three_errors(simulate, start, samples.y[rows[0] :], {"gain": gain})["gain"]


def real(_):
    second = ("Second: gain", "Restarts", "Rejected", "Checks")
    head("Machine", "na, nb, nk", "First: gain", "Width", *second, "Fit: width", "Fits overlap")
    stalls = []
    for name, pair in PAIRS.items():
        with tempfile.TemporaryDirectory() as folder:
            tuned = Tuned(Path(folder), DATA / pair.first, pair.output, *pair.inputs)
            results = [tuned.result(DATA / each) for each in pair[:2]]
            for path in sorted((DATA / name).glob("stall*.csv")):
                stalls.append(f"{path.name}: {tuned.result(path)['rejected']} rejected")
        gains, s = [derived(each)["gain"] for each in results], tuned.settings
        spans = [f"{lower:.3g} to {upper:.3g}" for lower, upper in gains]
        fits = [textbook_gain(DATA / each, s) for each in pair[:2]]
        overlap = max(each[0] for each in fits) <= min(each[1] for each in fits)
        row(
            name,
            f"{s.na}, {s.nb[0]}, {s.nk[0]}",
            spans[0],
            median(doubt(gains[0])),
            spans[1],
            len(results[1]["restarts"]),
            results[1]["rejected"],
            ", ".join(sorted(verdicts(results[1]))),
            median(doubt(fits[0])),
            "yes" if overlap else "no",
        )
    print("\nReal stalls:", "; ".join(stalls))


def speed(_):
    head("Samples at 100 Hz", "tune, CPU s", "Times analyze")
    rng = np.random.default_rng(0)
    machine = unknown_machine(rng, 2)
    for samples in (MINUTE, 10 * MINUTE, 100 * MINUTE):
        with tempfile.TemporaryDirectory() as name:
            table = recorded(Path(name, "a.csv"), machine, rng, samples)
            start = time.process_time()
            tuned = Tuned(Path(name), table, "y", "u")
            middle = time.process_time()
            tuned.result()
        seconds = middle - start
        row(f"{samples:,}", f"{seconds:.1f}", f"{seconds / (time.process_time() - middle):.1f}")


def count(flags):
    return f"{int(flags.sum())} of {len(flags)}"


def median(doubts):
    value = float(np.median(doubts))
    return f"±{100 * value:.2g}%" if value < 1 else "no sign"


def head(*names):
    row(*names)
    print("|---" * len(names) + "|")


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main():
    parts = {each.__name__: each for each in (noisy, orders, checks, real, speed)}
    parts["traps"] = trapped
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=parts)
    parser.add_argument("--runs", type=int, default=100, help="for each row")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--seconds", type=float, default=60, help="of the second recording")
    parser.add_argument("--sensors", nargs="+", choices=SENSORS, default=SENSORS)
    parser.add_argument("--traps", nargs="+", default=())
    options = parser.parse_args()
    parts[options.part](options)


if __name__ == "__main__":
    main()
