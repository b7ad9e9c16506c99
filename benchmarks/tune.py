"""Measures how often `tune` is right, and how narrow its intervals are, given only the signals.

python benchmarks/tune.py noisy [--runs N] [--seconds S]   plants behind a noisy sensor
python benchmarks/tune.py orders | traps | mechanisms | checks [--runs N]
python benchmarks/tune.py real
python benchmarks/tune.py speed --beside FOLDER
"""

import checkout  # isort: skip

import argparse
import itertools
import tempfile
from pathlib import Path

import numpy as np
from scipy import optimize

from support import traps
from support.mechanisms import any_mechanism
from support.tuning import PAIRS, Tuned, derived, dynamics, holds, uncertainty, verdicts
from support.unknown_plants import recorded, unknown_machine, unknown_plant, write_table
from trials import TURNS, cost_of, count, head, median, results, row, trials

MINUTE = 6000
SENSORS = ("normal", "heavy", "encoder", "rounding", "wandering")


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
        uncertainty(found["gain"]),
        uncertainty(found.get(pace, (0, np.inf))),
        holds(result, machine.truth) and not result["restarts"],
        *map(uncertainty, textbook.values()),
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
    return named, right, uncertainty(derived(result)["gain"])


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


def mechanism_trial(folder, rng):
    machine = any_mechanism(rng)
    tuned = Tuned(folder, machine.recorded(folder / "a.csv", rng, first=True), "y", "u")
    runs = tuned.result(), tuned.result(machine.recorded(folder / "b.csv", rng))
    return machine, [derived(each) for each in runs], bool((runs[1]["health"] or {}).get("faults"))


def mechanisms(options):
    draws, misses = results(options, 0, mechanism_trial), []
    inside = {"gain": [], "time_constant": []}
    for number, (machine, runs, alarm) in enumerate(draws):
        label = f"Run {number}, {' and '.join(machine.effects)}"
        misses += [f"{label}: an alarm"] * alarm
        for name, true in machine.truth.items():
            ends = [each.get(name, (np.nan, np.nan)) for each in runs]
            inside[name].append(all(low <= true <= high for low, high in ends))
            if not inside[name][-1]:
                found = " and ".join(f"{low:.4g} to {high:.4g}" for low, high in ends)
                misses.append(f"{label}: {name} {true:.4g}, but {found}")
    widths = np.array([max(uncertainty(each["gain"]) for each in runs) for _, runs, _ in draws])
    head("Gain inside", "Within ±10%", "Median", "Time constant inside", "Alarm on the second run")
    alarms = count([alarm for *_, alarm in draws])
    row(
        count(inside["gain"]),
        count(widths <= 0.1),
        median(widths),
        count(inside["time_constant"]),
        alarms,
    )
    print("", *misses, sep="\n")


def real(_):
    head(
        "Machine", "Reference", "First: gain", "Width", "Dynamics", "Second: gain", "Second: health"
    )
    for name, pair in PAIRS.items():
        with tempfile.TemporaryDirectory() as folder:
            paths = pair.paths(Path(folder))
            tuned = Tuned(Path(folder), paths[0], pair.output, *pair.inputs)
            first, second = map(tuned.result, paths)
        gains = [derived(each)["gain"] for each in (first, second)]
        spans = [
            f"{low:.3g} to {high:.3g}" if low * high > 0 else "not known" for low, high in gains
        ]
        widths = (
            median(uncertainty(each)).replace("no sign", "") for each in (gains[0], dynamics(first))
        )
        health = second["health"] or {"state": "no `expect`", "faults": []}
        row(
            name,
            pair.reference,
            spans[0],
            *widths,
            spans[1],
            "fault" if health["faults"] else health["state"],
        )


def speed(options):
    """Each checkout tunes the same tables, in a process of its own."""
    head("Recording", "CPU, s", "CPU", "Memory", "Elapsed")
    rng = np.random.default_rng(0)
    for label, seconds, joints in (
        ("A minute", 60, 1),
        ("Ten minutes", 600, 1),
        ("Seven joints", 10, 7),
    ):
        for poles in (1, 2)[: 1 + (joints == 1)]:
            columns = {}
            for joint in range(joints):
                machine = unknown_machine(rng, poles, period=0.001)
                columns[f"u[{joint}]"], columns[f"y[{joint}]"] = machine.record(rng, 1000 * seconds)
            with tempfile.TemporaryDirectory() as name:
                table = write_table(Path(name, "a.csv"), 0.001, **columns)
                key = "*" if joints > 1 else "0"
                words = ("tune", table, f"--input=u[{key}]", f"--output=y[{key}]")
                roots = options.beside, checkout.ROOT
                before, now = np.min([[cost_of(e, words) for e in roots] for _ in range(TURNS)], 0)
            row(
                f"{label}, {poles} pole{'s' * (poles > 1)}",
                f"{now[0]:.1f}",
                *(f"{e:.2f}" for e in now / before),
            )


def main():
    parts = {each.__name__: each for each in (noisy, orders, mechanisms, checks, real, speed)}
    parts["traps"] = trapped
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=parts)
    parser.add_argument("--runs", type=int, default=100, help="for each row")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--seconds", type=float, default=60, help="of the second recording")
    parser.add_argument("--sensors", nargs="+", choices=SENSORS, default=SENSORS)
    parser.add_argument("--traps", nargs="+", default=())
    parser.add_argument("--beside", type=Path, help="for speed: a checkout of another commit")
    options = parser.parse_args()
    parts[options.part](options)


if __name__ == "__main__":
    main()
