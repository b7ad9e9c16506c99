"""A first-order lag, published with a timing that is drawn at random."""

import math
from typing import NamedTuple

import numpy as np

from interval_estimator_ros import Status
from interval_estimator_ros.pipeline.arx_channel import ArxChannel
from interval_estimator_ros.runs.playback import Player
from interval_estimator_ros.settings.checking import checked
from interval_estimator_ros.settings.units import SECOND

from .streams import START, settings

GAIN, NOISE = 2.0, 1e-3
# docs/timing.md: a longer hold-up is taken to be for good, and at the very start or end, nothing
# shows what is usual.
_LONGEST_STALL, _UNJUDGED = 0.3, 8
_HIDDEN = 64
TICKS = (0.05, 3.0)
# Which signals have stamps. In a "row" the input is in the output's message, as in a table.
LAYOUTS = ("both", "output", "neither", "row")


class Timing(NamedTuple):
    """`period` is in seconds. Jitter, rounding and work are shares of it."""

    layout: str = "both"
    period: float = 0.01
    count: int = 400
    jitter: float = 0.0
    rounding: float = 0.0
    burst: int = 1
    """The outputs arrive in groups of this many."""
    loss: float = 0.0
    stalls: float = 0.0
    """The chance of a stall, after which the publisher needs `work` for a sample to catch up."""
    work: float = 0.2
    change: float = 1.0
    """The period is multiplied by this halfway."""
    skew: float = 0.0
    on_change: bool = False
    hold: bool = False
    stride: int = 1
    tick: float = 0.0
    """All times are rounded down to a clock whose tick is this many periods."""


def drawn(rng, coarse=False):
    """Each trouble comes with its own chance, so most draws have several."""

    def maybe(chance, value, otherwise=0.0):
        return value if rng.random() < chance else otherwise

    layout, on_change = str(rng.choice(LAYOUTS)), rng.random() < 0.3
    stride = maybe(0.25, int(rng.choice([2, 3, 5, 20])), 1)
    period = 10 ** rng.uniform(-3, -0.7)
    jitter = maybe(0.5, 10 ** rng.uniform(-2.5, -0.7))
    timing = Timing(
        layout=layout,
        period=period,
        count=max(400, 60 * stride, round(1 / period)),
        jitter=jitter,
        rounding=maybe(0.25, rng.uniform(0.02, 0.4 - jitter)),
        burst=maybe(0.2, int(rng.integers(2, 7)), 1),
        loss=maybe(0.4, rng.uniform(0.001, 0.02)),
        stalls=maybe(0.3, rng.uniform(0.001, 0.01)),
        work=rng.uniform(0.05, 0.6),
        change=maybe(0.2, float(rng.choice([0.5, 0.75, 1.35, 2.0])), 1.0),
        skew=maybe(0.3 * (layout == "both"), rng.uniform(0.3, 3) * rng.choice([-1, 1])),
        on_change=on_change and layout != "row",
        hold=on_change and rng.random() < 0.5,
        stride=stride,
    )
    return timing._replace(tick=rng.uniform(*TICKS), rounding=0.0) if coarse else timing


class Outcome(NamedTuple):
    wrong: list
    """The outputs, by number, whose report was a rejection or missed the truth."""
    share: float
    """Of the samples that a perfect timing would give."""
    restarts: list
    channel: ArxChannel
    rejected: bool


def _plant(timing, rng, periods, tau):
    """The input changes only where a sample is taken, so the model is exact at any stride."""
    count, stride = timing.count, timing.stride
    holds = np.ceil(rng.exponential(6.0, count)) if timing.on_change else np.ones(count)
    holds = holds.astype(int) * stride * (1 if timing.on_change else rng.choice([1, 4]))
    u, y = np.repeat(rng.uniform(-1, 1, count), holds)[:count], np.zeros(count)
    noise = rng.uniform(-NOISE, NOISE, count) / stride / 2
    for k in range(1, count):
        pole = math.exp(-periods[k - 1] / tau)
        y[k] = pole * y[k - 1] + GAIN * (1 - pole) * u[k - 1] + noise[k]
    return u, y + noise[0] * (y == 0)


def _messages(timing, rng, periods, u, y, lost_inputs):
    """Return (topic, arrival, values, stamp), in the order of arrival."""
    count, layout, period = timing.count, timing.layout, timing.period
    instants = np.r_[0.0, np.cumsum(periods[:-1])]
    sent, free = instants.copy(), 0.0
    for k in range(count):
        stall = min(rng.exponential(3.0) * periods[k], _LONGEST_STALL)
        stall *= rng.random() < timing.stalls and _UNJUDGED < k < count - _UNJUDGED
        sent[k] = max(free, instants[k]) + stall
        free = sent[k] + timing.work * periods[k]

    def blurred(times):
        times = times + rng.uniform(0, timing.jitter, count) * periods
        if tick := timing.tick * period:
            times = (times // tick) * tick
        unit = timing.rounding * periods.min() or 1e-9
        times = np.maximum.accumulate(np.round(times / unit) * unit)
        return (START + np.round(times * SECOND).astype(np.int64)).tolist()

    # A burst leaves when its last message is ready.
    numbers = np.arange(count)
    last = np.minimum(numbers - numbers % timing.burst + timing.burst - 1, count - 1)
    arrivals = blurred(sent[last] + (numbers - last + timing.burst - 1) * 1e-3 * period)
    stamps = blurred(instants) if layout in ("both", "output") else [0] * count
    kept = np.flatnonzero((rng.random(count) >= timing.loss) | (numbers < timing.burst)).tolist()
    if layout == "row":
        return [(0, arrivals[k], [u[k], y[k]], 0) for k in kept]
    messages = [(1, arrivals[k], [y[k]], stamps[k]) for k in kept]
    # Nothing shows that a command sent on change was held up, unless the output's own time does.
    unnoticeable = timing.on_change and (layout == "output" or timing.skew)
    arrivals, skew = blurred(instants if unnoticeable else sent), round(timing.skew * SECOND)
    stamps = [each + skew for each in blurred(instants)] if layout == "both" else [0] * count
    sends = np.diff(u, prepend=9) != 0 if timing.on_change else rng.random(count) >= timing.loss
    sends[0], sends[list(lost_inputs)] = True, False
    messages += [(0, arrivals[k], [u[k]], stamps[k]) for k in np.flatnonzero(sends).tolist()]
    return sorted(messages, key=lambda each: each[1])


def run(timing, rng, lost_inputs=()):
    """Play the timing into a channel, and judge every report against the true plant."""
    count, stride, period = timing.count, timing.stride, timing.period
    periods = np.where(np.arange(count) < count // 2, period, period * timing.change)
    tau = 5 * stride * period
    u, y = _plant(timing, rng, periods, tau)
    number = {value: k for k, value in enumerate(y.tolist())}
    wanted = stride * period * (stride > 1)
    strides = np.maximum(np.floor(wanted / periods + 0.58), 1)
    wrong, restarts, used = [], [], []

    def judge(report):
        k, result = number[report.output], report.result
        if result.status is Status.RESTARTED:
            restarts.append(k)
        elif result.status is Status.REJECTED:
            wrong.append(k)
        elif result.status is Status.OK:
            used.append(k)
            pole = math.exp(-strides[k - 1] * periods[k - 1] / tau)
            ends = [*zip(result.lower, result.upper, strict=True)]
            ends += [(each.lower, each.upper) for each in channel.derived()]
            # Rounded times can look perfectly even, at a period that is a little off.
            slack = (timing.rounding + timing.tick) / (k - [0, *restarts][-1]) * tau
            ends[-1] = (ends[-1][0] - slack, ends[-1][1] + slack)
            truths = (-pole, GAIN * (1 - pole), GAIN, tau)
            if not all(a <= true <= b for (a, b), true in zip(ends, truths, strict=True)):
                wrong.append(k)

    # After a change of rate, nothing keeps the picks in step with the input's changes.
    bound = 0.5 if stride > 1 and timing.change != 1 else NOISE
    model = {"model.na": 1, "model.nb": 1, "noise.bound": bound}
    sampling = {"sampling.period": wanted, "sampling.hold_inputs": timing.hold}
    routes = [[0, 1]] if timing.layout == "row" else [[0], [1]]
    channel = ArxChannel(checked(settings(**model, **sampling)), routes, judge)
    Player(channel.sampler).play(_messages(timing, rng, periods, u, y, lost_inputs))
    channel.finish()
    if timing.jitter or timing.rounding or timing.tick or timing.burst > 1 or timing.stalls:
        # Uneven times hide a change of rate at first. The restart then voids those samples.
        voided = [k for k in restarts if count // 2 < k < count // 2 + _HIDDEN]
        wrong = [k for k in wrong if not (voided and count // 2 - _UNJUDGED < k < voided[0])]
    return Outcome(
        wrong, len(used) / np.sum(1 / strides), restarts, channel, channel.epoch.result.rejected > 0
    )


def least_share(timing):
    """A loss costs the samples around it: up to four bursts, or the rest of a catch-up."""
    cost = 6 + 5 * timing.burst * (timing.burst > 1) + 10 * bool(timing.stalls or timing.jitter)
    return max(
        0.85 - 1.5 * cost * timing.loss - 15 * timing.stalls - 0.1 * (timing.change != 1), 0.25
    )
