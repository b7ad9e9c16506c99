"""Which input each output is paired with, against the rule written out literally."""

import math
from itertools import pairwise

import numpy as np
import pytest

from interval_estimator_ros.settings.checking import checked
from interval_estimator_ros.settings.units import SECOND
from interval_estimator_ros.timing.sampler import Sampler
from support.streams import INPUT, OUTPUT, PERIOD, START, settings


class Pairs:
    def __init__(self, **changes):
        self.samples, self.retracted, self.reasons = [], [], []
        self.sampler = Sampler(checked(settings(**changes)), [[0], [1]], self)

    def sample(self, sample):
        self.samples.append(sample)

    def retract(self, time):
        self.retracted.append(time)

    def begin_again(self, reason):
        self.reasons.append(reason)

    def send(self, topic, time, value=0.0, sequence=0):
        time = START + int(time)
        self.sampler.take(topic, [value], time, time, time, sequence)

    def play(self, input_times, output_times):
        """Send both in the order of time. An input's value is its own time."""
        messages = [(t, INPUT) for t in input_times] + [(t, OUTPUT) for t in output_times]
        for time, topic in sorted(messages):
            self.sampler.advance(int(time))
            self.send(topic, time, float(time))
        self.sampler.finish()
        return self

    def known(self):
        """The inputs that are known exactly."""
        exact = (each for each in self.samples if each.interval and not each.errors)
        return {s.time - START: s.inputs[0] for s in exact if not math.isnan(s.inputs[0])}


def in_force(input_times, output_times):
    """For each output, the last input at or before the midpoint from the output before."""
    return {
        later: max(t for t in input_times if 2 * t <= earlier + later)
        for earlier, later in pairwise(output_times)
        if 2 * input_times[0] <= earlier + later
    }


def jittered(rng, period, count, jitter=0.08):
    return (
        ((np.arange(count) + rng.uniform(0, 1) + rng.uniform(0, jitter, count)) * period)
        .astype(int)
        .tolist()
    )


@pytest.mark.parametrize("seed", range(20))
def test_pairs_follow_the_rule_in_any_order_of_arrival(seed):
    rng = np.random.default_rng(seed)
    ratio = rng.choice([0.2, 0.7, 1.0, 2.5, 10.0])
    inputs = jittered(rng, PERIOD * ratio, int(205 / ratio) + 2)
    outputs = jittered(rng, PERIOD, 200)
    pairs, queues = Pairs(), [list(inputs), list(outputs)]
    while any(queues):  # one queue drains ahead of the other, by turns
        topic = rng.integers(2)
        for time in queues[topic][: (count := rng.integers(1, 40))]:
            pairs.send(topic, time, float(time))
        del queues[topic][:count]
    pairs.sampler.finish()
    assert pairs.known() == in_force(inputs, outputs)
    assert len(pairs.samples) == len(outputs)
    assert not pairs.retracted


@pytest.mark.parametrize("seed", range(20))
def test_a_lost_input_is_never_replaced_by_the_one_before(seed):
    rng = np.random.default_rng(seed)
    inputs, outputs = jittered(rng, PERIOD, 305), jittered(rng, PERIOD, 300)
    arrived = [t for k, t in enumerate(inputs) if k in (0, 2, 3) or rng.random() > 0.1]
    pairs, true = Pairs().play(arrived, outputs), in_force(inputs, outputs)
    assert pairs.known().items() <= true.items()
    assert len(pairs.known()) > 220
    bridged = [each for each in pairs.samples if each.errors]
    assert len(bridged) > 10
    assert all(abs(s.inputs[0] - true[s.time - START]) <= s.errors[0] for s in bridged)


def test_sequence_numbers_show_the_loss_of_an_irregular_input():
    pairs = Pairs(sampling__hold_inputs=True)
    for sequence, time in [(1, 0), (2, 10), (4, 30), (5, 40)]:
        pairs.send(INPUT, time * PERIOD, float(time), sequence)
    for k in range(40):
        pairs.send(OUTPUT, k * PERIOD)
    expected = {k * PERIOD: 0.0 if k <= 10 else 30.0 for k in [*range(1, 11), *range(31, 40)]}
    assert pairs.known() == expected


def test_commands_that_come_only_on_change_are_held():
    inputs = [round(t * SECOND) for t in (0, 0.4, 3, 3.7, 9, 10.5)]
    outputs = [k * SECOND // 10 + 7 for k in range(200)]
    assert Pairs().play(inputs, outputs).known() == in_force(inputs, outputs)


def test_hold_inputs_bridges_a_pause_in_a_steady_input():
    inputs = [k * PERIOD for k in [*range(30), *range(60, 101)]]
    outputs = [k * PERIOD for k in range(100)]
    assert set(outputs[1:]) - set(Pairs().play(inputs, outputs).known()) == set(outputs[31:61])
    held = Pairs(sampling__hold_inputs=True).play(inputs, outputs)
    assert held.known() == in_force(inputs, outputs)


def test_max_input_age_ends_a_held_value():
    outputs = [k * PERIOD for k in range(100)]
    assert max(Pairs().play([0], outputs).known()) == 99 * PERIOD
    assert max(Pairs(sampling__max_input_age=0.25).play([0], outputs).known()) == 25 * PERIOD


@pytest.mark.parametrize("max_wait", [0.2, 2.0])
def test_a_sample_waits_max_wait_for_a_silent_input(max_wait):
    pairs = Pairs(sampling__max_wait=max_wait)
    pairs.send(INPUT, 0)
    for k in range(20):
        pairs.send(OUTPUT, k * PERIOD)
    pairs.sampler.advance(round(max_wait * SECOND) - 1)
    assert len(pairs.samples) == 1
    pairs.sampler.advance(round(max_wait * SECOND))
    assert pairs.known() == {k * PERIOD: 0.0 for k in range(1, 20)}


def test_a_punctual_input_adds_no_delay():
    pairs = Pairs()
    for k in range(30):
        pairs.send(OUTPUT, k * PERIOD)
        answered = len(pairs.samples)
        pairs.send(INPUT, k * PERIOD + 1000)
    assert answered == 30


def test_a_node_that_is_behind_waits_even_for_a_punctual_input():
    pairs = Pairs()
    for k in range(30):
        pairs.send(INPUT, k * PERIOD)
        pairs.send(OUTPUT, k * PERIOD)
    pairs.sampler.fall_behind()
    pairs.send(OUTPUT, 30 * PERIOD)
    pairs.send(INPUT, 29.2 * PERIOD, 1.0)
    pairs.send(INPUT, 30 * PERIOD, 1.0)
    assert (pairs.known()[30 * PERIOD], pairs.retracted) == (1.0, [])


def test_a_held_command_stands_when_a_steady_stream_follows_it():
    inputs = [0, *(3 * SECOND + k * 10 * PERIOD for k in range(30))]
    outputs = [k * 5 * PERIOD + 7 for k in range(100)]
    pairs = Pairs().play(inputs, outputs)
    assert not pairs.retracted
    assert pairs.known().items() <= in_force(inputs, outputs).items()


def test_the_first_command_of_a_looped_bag_survives_the_jump():
    pairs = Pairs(sampling__clock="header")
    for _ in range(2):
        pairs.samples.clear()
        for k in range(300):
            if k in (0, 200):
                pairs.send(INPUT, k * PERIOD, float(k))
            pairs.send(OUTPUT, k * PERIOD)
    pairs.sampler.finish()
    assert [s.inputs[0] for s in pairs.samples if s.time == START + 100 * PERIOD][-1] == 0.0


@pytest.mark.parametrize(("value", "retracted"), [(1.0, []), (2.0, [START + 5 * PERIOD])])
def test_an_input_that_comes_after_its_use_is_reported_if_it_differs(value, retracted):
    pairs = Pairs(sampling__hold_inputs=True)
    pairs.send(INPUT, 0, 1.0)
    for k in range(20):
        pairs.send(OUTPUT, k * PERIOD)
    pairs.sampler.advance(2 * SECOND)
    pairs.send(INPUT, 5 * PERIOD, value)
    assert pairs.retracted == retracted


def test_a_period_takes_evenly_spaced_outputs_in_step_with_the_input():
    times = [k * PERIOD for k in range(200)]
    pairs = Pairs(sampling__period=0.052).play(times[3:], [t for t in times if t != 53 * PERIOD])
    picked = [(sample.time - START) // PERIOD for sample in pairs.samples]
    assert picked == [k for k in range(3, 200, 5) if k != 53]
    (after,) = (each for each in pairs.samples if each.time == START + 58 * PERIOD)
    assert (after.interval, after.steps, after.inputs) == (0, (2, 2), [55 * PERIOD])
    assert [(s.time - START, s.inputs) for s in after.missed] == [(53 * PERIOD, [50 * PERIOD])]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("period", [0.001, 0.01, 0.0145, 0.015, 0.0245, 0.025, 0.0255, 0.1, 0.205])
def test_any_period_gives_one_spacing_despite_jitter(period, seed):
    times = jittered(np.random.default_rng(seed), PERIOD, 600, jitter=0.15)
    samples = Pairs(sampling__period=period).play(times, times).samples
    spacings = {round(each.interval / PERIOD) for each in samples if each.interval}
    assert sum(each.interval > 0 for each in samples) >= 600 // max(spacings) - 6
    assert len(spacings) == 1
    assert abs(spacings.pop() - max(period * 100, 1)) <= 0.7


def test_buffers_are_bounded_when_one_topic_runs_far_ahead():
    pairs = Pairs()
    pairs.send(INPUT, 0)
    for k in range(21_000):
        pairs.send(OUTPUT, k * PERIOD)
    assert pairs.sampler.backlog <= 20_000
    assert len(pairs.samples) >= 1000
