"""Measures the model of a whole arm, on three kinds of arm in MuJoCo.

python benchmarks/arm.py [--runs N]

Each draw is tuned on a minute. It then carries a payload, is pushed, and works for three minutes
with picks and drops, in poses half as far out again as tuning saw.
"""

import checkout  # isort: skip  # noqa: F401

import argparse
import time

import numpy as np
import pinocchio as pin
from scipy.ndimage import uniform_filter1d

from support.arms import KINDS, Arm, TunedArm
from trials import count, head, results, row

TUNED, LADEN, WORK, FURTHER = 60, 30, 180, 1.5
PUSH, PUSHED_AT = 50.0, 6.0
# Friction hides a pick or a drop until the arm moves on. So many seconds after one do not count.
GRACE = 2.0


class Plain:
    """The plainest method: the URDF as it is, and least squares for friction and then for a mass.

    Its alarm is at 1.5 times the largest error in tuning, averaged over 0.1 s, beyond what the
    heaviest payload at the tool would add.
    """

    def __init__(self, urdf, states, heaviest):
        self._model = pin.buildModelFromXML(urdf.replace('"continuous"', '"revolute"'))
        tool = self._model.frames[self._model.getFrameId("tool")]
        self._laden, self._heaviest = self._model.copy(), heaviest
        point = pin.Inertia(1.0, np.zeros(3), np.zeros((3, 3)))
        self._laden.appendBodyToJoint(tool.parentJoint, point, tool.placement)
        left, _, own = self._terms(states)
        self._friction = np.linalg.pinv(own.transpose(1, 0, 2)) @ left.T[..., None]
        self._limit = 1.5 * np.abs(self._errors(states)[0]).max(axis=0)

    def _terms(self, states):
        q, v = states.position, states.velocity
        a = np.gradient(v, states.time, axis=0)
        empty, laden = (
            np.array([pin.rnea(model, data, *each).copy() for each in zip(q, v, a, strict=True)])
            for model in (self._model, self._laden)
            for data in [model.createData()]
        )
        return states.effort - empty, laden - empty, np.dstack([a, v, np.sign(v), 1 + 0 * v])

    def _errors(self, states):
        left, unit, own = self._terms(states)
        left = left - (own * self._friction[..., 0]).sum(axis=-1)
        return [uniform_filter1d(each, 10, axis=0)[10:-10] for each in (left, unit)]

    def mass(self, states):
        left, unit = (each[::10].ravel() for each in self._errors(states))
        best = unit @ left / (unit @ unit)
        doubt = 3 * np.std(left - best * unit) / np.linalg.norm(unit)
        return best - doubt, best + doubt

    def alarm(self, states):
        """Return the time of the first, or infinity."""
        left, unit = self._errors(states)
        half = self._heaviest * unit / 2
        beyond = (np.abs(left - half) > self._limit + np.abs(half)).any(axis=1)
        return states.time[15 + beyond.argmax()] if beyond.any() else np.inf


def share_inside(path, states):
    """Return how many of the published intervals hold the true mass, and how many there were."""
    with path.open() as file:
        names = file.readline().strip().split(",")
    columns = [
        names.index(e)
        for e in ("time", *(f"parameters.payload_mass.{e}" for e in ("lower", "upper")))
    ]
    seconds, lower, upper = np.loadtxt(path, delimiter=",", skiprows=1, usecols=columns).T
    seconds -= np.floor(seconds[0])
    truth, earlier = (np.interp(seconds - e, states.time, states.payload) for e in (0.0, GRACE))
    settled = truth == earlier
    return ((lower <= truth) & (truth <= upper))[settled].sum(), settled.sum()


def trial(folder, rng):
    kind = rng.choice(list(KINDS))
    arm = Arm.drawn(rng, kind)
    heaviest, first = round(arm.mass / 10, 2), arm.work(rng, TUNED)
    bag, start = first.write(folder / "first"), time.process_time()
    tuned = TunedArm(folder, arm.urdf(), bag, options=["--payload", 0, heaviest])
    found = {"kind": kind, "tune": time.process_time() - start}
    plain = Plain(arm.urdf(), first, heaviest)

    def warmth():
        return rng.uniform(0.9, 1.1, len(arm.links))

    mass = rng.uniform(0, heaviest)
    laden = arm.work(rng, LADEN, [mass], warmth=warmth())
    ends, health, _ = tuned.result(laden.write(folder / "laden"))
    found["masses"] = [(a <= mass <= b, (b - a) / 2) for a, b in (ends, plain.mass(laden))]

    force = rng.normal(size=3)
    push = PUSHED_AT, PUSH * force / np.linalg.norm(force)
    pushed = arm.work(rng, PUSHED_AT + 1, [mass], push=push, warmth=warmth())
    faults = tuned.result(pushed.write(folder / "pushed"))[1]["faults"]
    found["delays"] = [
        e - PUSHED_AT for e in (faults[0]["start"] if faults else np.inf, plain.alarm(pushed))
    ]

    masses = np.ravel([(0.0, rng.uniform(0, heaviest)) for _ in range(WORK // 20)]).repeat(2)
    work = arm.work(rng, WORK, masses, FURTHER, warmth=warmth())
    later = tuned.result(work.write(folder / "work"), "--csv", folder / "steps.csv")[1]
    found["alarms"] = bool(health["faults"] or later["faults"]), plain.alarm(work) < np.inf
    found["ok"], found["steps"] = later["state"] == "ok", share_inside(folder / "steps.csv", work)
    found["said"] = [each["reason"] for each in (*health["faults"], *later["faults"])]
    return found


def report(label, draws):
    for method, name in enumerate(("ours", "plain")):
        inside, widths = np.array([each["masses"][method] for each in draws]).T
        delays = np.array([each["delays"][method] for each in draws])
        row(
            f"{label}, {name}",
            count(inside),
            f"±{np.median(widths):.2g} kg",
            count((delays >= 0) & np.isfinite(delays)),
            f"{np.median(np.where(delays < 0, np.inf, delays)):.2f} s",
            count([each["alarms"][method] for each in draws]),
        )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    draws = results(parser.parse_args(), 0, trial)
    head("Arms", "Mass inside", "Median width", "Push found", "Median delay", "A false alarm")
    for kind in KINDS:
        if some := [each for each in draws if each["kind"] == kind]:
            report(kind, some)
    report("all", draws)
    inside, steps = np.sum([each["steps"] for each in draws], axis=0)
    print(f"\nHours with picks: {len(draws) * WORK / 3600:.3g}")
    print(f"Ending ok: {count([each['ok'] for each in draws])}")
    print(f"Intervals that hold the mass, from {GRACE:g} s after a change: {inside / steps:.2%}")
    print(f"The slowest tune, over its recording: {max(e['tune'] for e in draws) / TUNED:.2f}")
    for each in draws:
        print(*(f"False alarm, {each['kind']}: {reason}\n" for reason in each["said"]), end="")


if __name__ == "__main__":
    main()
