"""Whatever happens to the messages on their way, no interval is wrong and no alarm is false."""

import math

import numpy as np
import pytest

from interval_estimator_ros import Status
from interval_estimator_ros.settings.units import SECOND
from interval_estimator_ros.timing.listening import ListeningTime
from interval_estimator_ros.timing.sequence import SequenceCheck
from support.plants import PAPER_THETA, drifting_example, paper_example
from support.streams import INPUT, OUTPUT, PERIOD, START, Stream

RUN = paper_example(1, 600)


def messages(run=RUN):
    """(arrival, topic, time, value, sequence number) of every message."""
    return [
        (k * PERIOD, topic, k * PERIOD, values[k], k + 1)
        for k in range(len(run.y))
        for topic, values in ((INPUT, run.u), (OUTPUT, run.y))
    ]


def deliver(sent, numbered=False, **changes):
    stream = Stream(**changes)
    for arrival, topic, time, value, number in sorted(sent, key=lambda each: each[0]):
        stream.sampler.advance(arrival)
        stream.send(topic, time, value, sequence=number * numbered)
    return stream


def lost(message, rng):
    return []


def late(message, rng):
    return [(message[0] + rng.integers(PERIOD, 30 * PERIOD), *message[1:])]


def duplicated(message, rng):
    return [message, (message[0] + rng.integers(0, 5 * PERIOD), *message[1:])]


def spoilt(message, rng):
    return [(*message[:3], rng.choice([math.nan, math.inf, -math.inf]), message[4])]


@pytest.mark.parametrize("numbered", [False, True])
@pytest.mark.parametrize("topic", [INPUT, OUTPUT])
@pytest.mark.parametrize("mishap", [lost, late, duplicated, spoilt])
def test_mishaps_cost_only_the_samples_around_them(mishap, topic, numbered):
    rng = np.random.default_rng(5)
    sent = [
        each
        for message in messages()
        for each in (
            mishap(message, rng) if message[1] == topic and rng.random() < 0.02 else [message]
        )
    ]
    deliver(sent, numbered).assert_sound(least_used=480)


@pytest.mark.parametrize("seed", range(10))
def test_all_mishaps_together_under_drift(seed):
    rng = np.random.default_rng(seed)
    run = drifting_example(seed, 150)
    sent = [
        each
        for message in messages(run)
        if not 70 * PERIOD < message[0] < 78 * PERIOD
        for each in (
            rng.choice([lost, late, duplicated, spoilt])(message, rng)
            if rng.random() < 0.04
            else [message]
        )
    ]
    stream = deliver(sent, drift__bound=[0.10, 0.05, 0.04, 0.01])
    stream.channel.finish()
    newest = 0
    for report in stream.reports:
        newest = max(newest, (report.time - START) // PERIOD)
        assert np.all(report.result.lower <= run.theta[newest])
        assert np.all(run.theta[newest] <= report.result.upper)
    assert (stream.last.rejected, stream.last.epoch) == (0, 0)
    assert stream.last.samples > 60


def test_every_output_gets_one_report_even_before_the_first_input():
    stream = deliver([each for each in messages() if each[1] == OUTPUT or each[0] > 3 * SECOND])
    stream.assert_sound(least_used=295)
    assert [report.time for report in stream.reports] == [START + k * PERIOD for k in range(600)]


@pytest.mark.parametrize(("back", "lost_samples"), [(600, 8), (45, 40)])
def test_a_jump_back_starts_exactly_one_epoch(back, lost_samples):
    stream = Stream().play(RUN).play(paper_example(2, 300), start=(600 - back) * PERIOD)
    stream.assert_sound(least_used=895 - lost_samples, epoch=1)
    assert stream.count(Status.RESTARTED) == 1


def test_a_jump_back_is_safe_when_one_queue_drains_first():
    again = paper_example(2, 300)
    for first, second in ((INPUT, OUTPUT), (OUTPUT, INPUT)):
        stream = Stream().play(RUN, range(200))
        for topic in (first, second):
            for run, samples, wall in ((RUN, range(200, 300), 0), (again, range(100), 300)):
                for k in samples:
                    value = (run.u, run.y)[topic][k]
                    stream.send(topic, k * PERIOD, value, published=(wall + k) * PERIOD)
        for k in range(100, 300):
            for topic, values in ((INPUT, again.u), (OUTPUT, again.y)):
                stream.send(topic, k * PERIOD, values[k], published=(300 + k) * PERIOD)
        stream.assert_sound(least_used=380, epoch=1)


def test_a_new_period_starts_a_new_epoch():
    stream = Stream().play(RUN, range(100)).play(RUN, range(100, 600), period=3 * PERIOD)
    stream.assert_sound(least_used=500, epoch=1)
    assert "from 0.01 s to 0.03 s" in stream.channel.epoch.reason


def test_a_burst_after_a_stall_is_no_new_period():
    stream = Stream()
    for k in range(600):
        time = (
            max(k * PERIOD, 200 * PERIOD + (k - 100) * PERIOD * 11 // 20) if k > 100 else k * PERIOD
        )
        stream.send(INPUT, time, RUN.u[k], stamp=0)
        stream.send(OUTPUT, time + 1000, RUN.y[k], stamp=0)
    # The 100 samples that fell due during the stall have no known input.
    stream.assert_sound(least_used=495)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("work", "least_used"), [(0.2, 1650), (0.5, 1550), (0.8, 1000)])
def test_a_publisher_that_stalls_and_catches_up_hides_no_missing_output(seed, work, least_used):
    """It has no stamps, needs about `work` periods for a sample, and leaves some outputs out."""
    rng, run = np.random.default_rng(seed), paper_example(seed, 2000)
    stream, now = Stream(), 0.0
    for k in range(2000):
        now = max(now, k) + rng.exponential(3.0) * (rng.random() < 0.02)
        stream.send(INPUT, int(now * PERIOD), run.u[k], stamp=0)
        if rng.random() > 0.02:
            stream.send(OUTPUT, int((now + work / 4) * PERIOD), run.y[k], stamp=0)
        now += work * rng.uniform(0.7, 1.3)
    stream.assert_sound(least_used)


def skewed(offsets, **changes):
    """Play the run with each topic's stamps moved by offsets(k), or zero for None."""
    stream = Stream(**changes)
    for k in range(600):
        stream.sampler.advance(k * PERIOD)
        for topic, offset in enumerate(offsets(k)):
            stamp = 0 if offset is None else START + k * PERIOD + offset
            stream.send(topic, k * PERIOD, (RUN.u, RUN.y)[topic][k], stamp=stamp)
    return stream


@pytest.mark.parametrize(
    ("offsets", "clock"),
    [
        ((0, 0), "header"),
        ((SECOND - START, SECOND - START), "header"),
        ((None, 0), "publish"),
        ((0, None), "publish"),
        ((0, SECOND - START), "publish"),
        ((SECOND // 2, 0), "publish"),
        ((-3 * SECOND, 0), "publish"),
    ],
)
def test_stamps_are_used_only_if_they_share_a_clock(offsets, clock):
    stream = skewed(lambda k: offsets)
    stream.assert_sound(least_used=595)
    assert stream.sampler.clocks.name == clock


@pytest.mark.parametrize("later", [(SECOND, 0), (0, SECOND), (-SECOND, 0), (None, 0), (0, None)])
def test_stamps_that_go_wrong_later_are_given_up(later):
    """Only the output's own clock belongs to the epoch."""
    stream = skewed(lambda k: later if k >= 200 else (0, 0))
    stream.assert_sound(least_used=585, epoch=int(later[1] is None))
    assert stream.sampler.clocks.name == "publish"


def test_stamps_that_count_from_zero_are_used():
    stream = skewed(lambda k: (-START, -START))
    stream.assert_sound(least_used=595)
    assert stream.sampler.clocks.name == "header"


def test_the_drift_counts_through_outputs_without_a_time():
    run = drifting_example(0, 120)
    stream = Stream(drift__bound=[0.10, 0.05, 0.04, 0.01], sampling__clock="header")
    for k in range(120):
        stream.send(INPUT, k * PERIOD, run.u[k])
        stream.send(OUTPUT, k * PERIOD, run.y[k], stamp=0 if 60 <= k < 100 else None)
    for report, theta in zip(stream.reports, run.theta, strict=True):
        assert np.all((report.result.lower <= theta) & (theta <= report.result.upper))


def test_a_burst_at_the_start_does_not_set_the_period():
    stream = Stream()
    for k in range(300):
        time = max(k * PERIOD, 3 * PERIOD + k * PERIOD // 50)
        stream.send(INPUT, time, RUN.u[k], stamp=0)
        stream.send(OUTPUT, time + 1000, RUN.y[k], stamp=0)
    stream.channel.finish()
    assert stream.last.samples >= 280


def test_a_command_from_before_simulated_time_began_is_held():
    stream = Stream({"simulated": True}, model__na=0, model__nb=1)
    stream.send(INPUT, 0, 2.0, stamp=0)
    for k in range(1, 50):
        stream.sampler.set_simulated_time(START + k * PERIOD, k * PERIOD)
        stream.send(OUTPUT, k * PERIOD, 3.0, stamp=0)
    stream.assert_sound(least_used=45, theta=[1.5])


def test_a_jump_that_the_stamps_show_before_the_clock_starts_one_epoch():
    stream = Stream({"simulated": True})
    stream.sampler.set_simulated_time(START, 5 * SECOND)
    stream.play(RUN, range(200)).play(RUN, range(20))
    stream.sampler.set_simulated_time(START + SECOND, 0)
    stream.play(RUN, range(20, 100)).assert_sound(least_used=285, epoch=1)


@pytest.mark.parametrize("glitch", [(None, 0), (0, None)])
def test_one_zero_stamp_is_only_a_gap(glitch):
    stream = skewed(lambda k: glitch if k == 200 else (0, 0))
    stream.assert_sound(least_used=590)
    assert (stream.sampler.clocks.name, len(stream.reports)) == ("header", 600)


def test_a_leap_forward_on_all_topics_is_only_a_gap():
    stream = skewed(lambda k: (60 * SECOND * (k > 200),) * 2)
    stream.assert_sound(least_used=590)
    assert stream.sampler.clocks.name == "header"


def test_a_gap_in_a_fast_replay_with_a_backlog_does_not_discredit_the_stamps():
    stream = Stream()
    sent = [each for each in messages() if each[1] == OUTPUT or not 100 < each[4] < 200]
    for _, topic, time, value, number in sorted(sent, key=lambda m: (m[4] > 50) * (1 + m[1])):
        stream.send(topic, time, value, published=time // 100)
        stream.sampler.advance(2 * SECOND * (topic == OUTPUT and number > 60))
    stream.assert_sound(least_used=490)
    assert stream.sampler.clocks.name == "header"


def test_slow_stamped_data_may_be_played_very_fast():
    stream = Stream()
    for k in range(100):
        for topic, values, time in ((OUTPUT, RUN.y, 2 * k), (INPUT, RUN.u, 2 * k + 0.5)):
            stream.send(topic, int(time * SECOND), values[k], published=int(time * SECOND / 500))
    stream.assert_sound(least_used=97)
    assert stream.sampler.clocks.name == "header"


@pytest.mark.parametrize(("clock", "delay"), [("header", 0), ("publish", 5), ("receive", 9)])
def test_the_clock_can_be_chosen(clock, delay):
    stream = Stream(sampling__clock=clock)
    for topic in (INPUT, OUTPUT):
        stream.sampler.take(topic, [0.0], START, START + 9, START + 5)
    stream.channel.finish()
    assert stream.reports[0].time == START + delay


def test_headerless_signals_follow_simulated_time_through_pauses_and_other_rates():
    stream, wall = Stream({"simulated": True}), 0
    for k in range(600):
        wall += PERIOD // 5 if k < 300 else 2 * PERIOD
        if k % 4 == 0:
            if k == 400:  # /clock stands still
                stream.sampler.set_simulated_time(START + wall, k * PERIOD)
                wall += 5 * SECOND
            stream.sampler.set_simulated_time(START + wall, k * PERIOD)
        stream.sampler.advance(wall)
        stream.send(INPUT, wall, RUN.u[k], stamp=0)
        stream.send(OUTPUT, wall + 1, RUN.y[k], stamp=0)
    # The rate changes between two /clock messages, which looks like a stall.
    stream.assert_sound(least_used=575)
    assert stream.reports[450].time == pytest.approx(450 * PERIOD, abs=10)


def test_simulated_time_going_back_starts_an_epoch():
    stream = Stream({"simulated": True})
    stream.sampler.set_simulated_time(START, 5 * SECOND)
    stream.play(RUN, range(100))
    stream.sampler.set_simulated_time(START + SECOND, 5 * SECOND - PERIOD)
    stream.play(RUN, range(99, 200))
    stream.assert_sound(least_used=190, epoch=1)


def test_an_output_that_is_late_between_two_losses_is_no_neighbour():
    stream = Stream()
    for k, delay in ((k, 9 * PERIOD // 10 * (k == 102)) for k in range(300)):
        for topic, values in ((INPUT, RUN.u), (OUTPUT, RUN.y)) * (k not in (101, 103)):
            stream.sampler.take(topic, [values[k]], 0, k * PERIOD + delay)
    stream.assert_sound(least_used=285)
    assert stream.reports[103].result.status is Status.WAITING


def test_an_input_that_comes_too_late_starts_an_epoch_and_says_why():
    stream = Stream(sampling__hold_inputs=True).play(RUN, range(100))
    stream.send(INPUT, 50 * PERIOD + 1, 3.0)
    stream.play(RUN, range(100, 200)).assert_sound(least_used=190, epoch=1)
    assert "too late" in stream.channel.epoch.reason


@pytest.mark.parametrize(
    ("numbers", "losses"),
    [
        ([7, 8, 9], []),
        ([7, 8, 10, 11], [10]),
        ([7, 8, 1, 2], []),
        ([1, 1, 2, 2, 3, 4, 3], []),
        ([50, 1, 51, 2, 53, 3], [53]),
    ],
)
def test_losses_are_found_among_several_publishers(numbers, losses):
    check = SequenceCheck()
    assert [number for number in numbers if check.missing_before(number)] == losses


def test_a_rejected_output_is_no_lag():
    stream = Stream()
    for k in range(200):
        stream.send(INPUT, k * PERIOD, RUN.u[k])
        stream.send(OUTPUT, k * PERIOD, RUN.y[k] + 50 * (k == 100))
    statuses = [report.result.status for report in stream.reports[100:104]]
    assert statuses == [Status.REJECTED, Status.WAITING, Status.WAITING, Status.OK]
    assert np.all((stream.last.lower <= PAPER_THETA) & (stream.last.upper >= PAPER_THETA))


@pytest.mark.parametrize(("stall", "losses", "listened"), [(0, 0, 5.9), (50, 0, 2.76), (0, 1, 2.7)])
def test_listening_time_runs_slowly_after_a_stall_or_a_loss(stall, losses, listened):
    listening = ListeningTime()
    for tenth in range(60):
        total = listening.tick((tenth + stall * (tenth > 9)) * SECOND // 10, losses * (tenth > 9))
    assert total / SECOND == pytest.approx(listened, abs=0.03)


def test_a_loop_back_to_the_first_stamp_keeps_the_stamps():
    stream = Stream()
    for k in range(600):
        stream.sampler.advance(k * PERIOD)
        for topic, values in ((INPUT, RUN.u), (OUTPUT, RUN.y)):
            stream.send(topic, k % 300 * PERIOD, values[k % 300], published=k * PERIOD)
    stream.assert_sound(least_used=585, epoch=1)
    assert (stream.sampler.clocks.name, stream.channel.epoch.reason) == (
        "header",
        "time jumped back",
    )


@pytest.mark.parametrize("zero", [0, 100])
def test_one_zero_stamp_does_not_discredit_a_topic_with_all_the_signals(zero):
    stream = Stream(inputs=None, model__nb=None, noise__bound=50.0)
    for k in range(200):
        stream.sampler.advance(k * PERIOD)
        stream.send(0, k * PERIOD, RUN.y[k], stamp=0 if k == zero else None)
    stream.assert_sound(least_used=190, theta=PAPER_THETA[:2])
    assert stream.sampler.clocks.name == "header"


def test_a_fast_source_that_comes_back_faster_after_a_pause_is_followed():
    run, second = paper_example(0, 5000), 100 * PERIOD
    stream = Stream().play(run, range(1000), second // 1000)
    stream.play(run, range(1000, 5000), second // 1500, start=10 * second)
    assert stream.last.epoch == 1
    assert stream.last.samples >= 3990
    assert not stream.last.rejected
