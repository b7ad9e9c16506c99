"""Plants for the design of controllers, and their true loops by python-control."""

import json
import math
import re
from typing import NamedTuple

import numpy as np
from scipy import signal

import control
from support.commands import analyzed, command
from support.losses import sampled
from support.tuning import PAIRS, Tuned

TIME_OPTIONS = {"gimbal": ["--time-unit=us"]}
PERIOD = 0.01
KINDS = (
    *("one lag", "two lags", "moving average", "long delay"),
    *("sensor before a spring", "sensor beyond a spring", "servo", "dead zone"),
)
_ANGLES = np.geomspace(1e-4, math.pi, 8000)


class Plant(NamedTuple):
    """A continuous plant behind a hold and a delay, and before a sensor that may average."""

    kind: str
    gain: float
    above: list
    below: list
    delay: float
    noise: float
    window: int = 1
    dead_zone: float = 0.0

    def sampled(self, position=False):
        """Return b and a in powers of 1 / z. The delay's last part is exact too."""
        whole, part = divmod(self.delay, PERIOD)
        below = np.convolve(self.below, [1, 0]) if position else self.below
        a, b, c, _ = signal.tf2ss(self.gain * np.array(self.above), below)
        (late, early, _, _, _), (rest, prompt, _, _, _) = (
            signal.cont2discrete((a, b, c, 0), each) for each in (part, PERIOD - part)
        )
        (now,), poles = signal.ss2tf(rest @ late, prompt, c, 0)
        (before,), _ = signal.ss2tf(rest @ late, rest @ early, c, 0)
        taps = np.r_[np.zeros(int(whole)), np.append(now, 0) + np.append(0, before)]
        return np.convolve(taps, np.ones(self.window) / self.window), poles

    def responded(self, u, position=False):
        return signal.lfilter(*self.sampled(position), u)

    def recorded(self, rng, seconds=60.0, feedback=False):
        """Return u and y under steps, or under a slow PI loop whose setpoint steps."""
        count = round(seconds / PERIOD)
        steps = np.repeat(rng.uniform(-1, 1, count), rng.integers(50, 200, count))[:count]
        noise = self.noise * self.gain * rng.standard_normal(count)
        if not feedback:
            acting = steps - steps.clip(-self.dead_zone, self.dead_zone)
            return steps, self.responded(acting) + noise
        return self.held((0.3 * self.best_pi()).tolist(), self.gain * steps, noise)

    def held(self, gains, setpoints, noise, load=0.0):
        """Return u and y under a PID controller, whose derivative is that of the output."""
        (kp, ki, kd), (b, a), count = gains, self.sampled(), len(noise)
        u, y, total = np.zeros(count), np.zeros(count), 0.0
        state, loads = np.zeros(max(len(a), len(b)) - 1), np.broadcast_to(load, count)
        for k in range(count):
            y[k] = state[0] + noise[k]
            error = setpoints[k] - y[k]
            total += error * PERIOD
            u[k] = kp * error + ki * total - kd * (y[k] - y[k - 1]) / PERIOD
            acting = u[k] - min(max(u[k], -self.dead_zone), self.dead_zone) + loads[k]
            state = signal.lfilter(b, a, [acting], zi=state)[1]
        return u, y

    def loops(self, kp, ki, kd, position=False):
        """Yield the loop with the present error in the sum, and without."""
        b, a = self.sampled(position)
        size, z = max(len(a), len(b)), control.tf([1, 0], [1], PERIOD)
        plant = control.tf(*(np.pad(e, (0, size - len(e))) for e in (b, a)), PERIOD)
        for present in (z, 1):
            law = kp + kd / PERIOD * (z - 1) / z
            yield plant * (law + ki * PERIOD * present / (z - 1) if ki else law)

    def step(self, *gains, position=False, seconds=60):
        """Return the true overshoot in percent, and the time to settle within 2%."""
        closed = control.feedback(next(self.loops(*gains, position)))
        (b,), (a,) = closed.num[0], closed.den[0]
        y = signal.lfilter(np.pad(b, (len(a) - len(b), 0)), a, np.ones(round(seconds / PERIOD)))
        settled = np.flatnonzero(np.abs(y / y[-1] - 1) > 0.02)[-1] + 1
        return 100 * (y.max() / y[-1] - 1), settled * PERIOD

    def crossover(self, *gains, position=False):
        """Return the frequency up to which the loop's gain is above one."""
        above = np.abs(next(self.loops(*gains, position))(np.exp(1j * _ANGLES))) > 1
        return _ANGLES[above.argmin()] / PERIOD

    def peaks(self, kp, ki, kd, position=False):
        """Return the true peak with the present error in the sum, and without. Unstable is inf."""
        found = []
        for loop in self.loops(kp, ki, kd, position):
            stable = np.abs(control.feedback(loop).poles()).max() < 1
            nearest = _ANGLES[np.abs(1 + loop(np.exp(1j * _ANGLES))).argmin()]
            around = np.exp(1j * nearest * np.linspace(0.998, 1.002, 101))
            found.append(1 / np.abs(1 + loop(around)).min() if stable else math.inf)
        return found

    def best_pi(self, peak=1.6):
        """Return the gains with the largest ki that keep the margin, by brute force."""
        b, a = self.sampled()
        angles, best = _ANGLES[::3], np.zeros(3)
        response = signal.freqz(b, a, angles)[1]
        sums = PERIOD / (1 - np.exp(-1j * angles)) - np.array([[0], [PERIOD]])
        for reach in (100, 1.2, 1.01):  # of ki over kp, around the best so far
            for ratio in (best[1] / best[0] if best[0] else 30) * np.geomspace(
                1 / reach, reach, 60
            ):
                loop = response * (1 + ratio * sums)
                # The least kp at which some frequency comes within 1 / peak of -1.
                room = loop.real**2 - np.abs(loop) ** 2 * (1 - peak**-2)
                hit = (room > 0) & (loop.real < 0)
                kp = ((-loop.real[hit] - np.sqrt(room[hit])) / np.abs(loop[hit]) ** 2).min()
                best = np.array([kp, kp * ratio, 0.0]) if kp * ratio > best[1] else best
        return best


def drawn_plant(rng, kind):
    lag, delay = rng.uniform(0.08, 0.4), rng.uniform(0.2, 2.5) * PERIOD
    plant = Plant(kind, rng.uniform(0.5, 3), [1.0], [lag, 1.0], delay, rng.uniform(0.005, 0.02))

    def swing(frequency, damping):
        return [frequency**-2, 2 * damping / frequency, 1.0]

    spring, damping = rng.uniform(50, 160), rng.uniform(0.03, 0.12)
    shaken = np.convolve(plant.below, swing(spring, damping))
    return plant._replace(
        **{
            "one lag": {},
            "two lags": {"below": np.convolve(plant.below, [lag * rng.uniform(0.1, 0.5), 1])},
            "moving average": {"window": int(rng.integers(4, 11))},
            "long delay": {"delay": rng.uniform(0.05, 0.15)},
            "sensor before a spring": {
                "above": swing(spring * rng.uniform(0.6, 0.85), damping),
                "below": shaken,
            },
            "sensor beyond a spring": {"below": shaken},
            "servo": {"below": swing(rng.uniform(5, 15), rng.uniform(0.3, 0.9))},
            "dead zone": {"dead_zone": rng.uniform(0.05, 0.2)},
        }[kind]
    )


def designed(data, *options):
    """Return the exit code and the JSON of `design`."""
    outcome = command("design", data, *options, "--json")
    assert outcome.code in (0, 3, 4), outcome.err
    return outcome.code, json.loads(outcome.out)


def real_design(folder, name):
    """Design on a machine's first recording. Also return ki, scaled, and the second's verdict."""
    pair = PAIRS[name]
    first, second = pair.paths(folder)
    options = ["--output", pair.output, *(f"--input={each}" for each in pair.inputs)]
    options += TIME_OPTIONS.get(name, [])
    found = designed(first, *options)[1]
    if found["kp"] is None:
        return found, math.nan, None
    tuned = Tuned(folder, first, pair.output, *pair.inputs, options=TIME_OPTIONS.get(name, []))
    theta = [
        each["estimate"]
        for each in analyzed(first, tuned.file, *TIME_OPTIONS.get(name, []))["parameters"]
    ]
    poles = np.abs(np.roots([1, *theta[: tuned.settings.na]]))
    pace = (tuned.settings.nk[0] - np.sum(1 / np.log(poles))) * found["period"]
    if limit := re.fullmatch(r"slew\(.*, (.*)\)", tuned.settings.inputs[0]):
        # It holds a step of half the range back by this much, on average.
        pace += np.ptp(sampled(first, pair.inputs[0], pair.output)[0]) / 4 / float(limit[1])
    gains = [found[each] for each in ("kp", "ki", "kd")]
    return found, gains[1] * pair.reference * pace, designed(second, *options, "--gains", *gains)[1]
