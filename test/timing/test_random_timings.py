"""No timing gives a wrong interval or a false alarm, and none costs many samples."""

import numpy as np
import pytest

from support.timings import Timing, drawn, least_share, run


@pytest.mark.parametrize("first", range(0, 120, 20))
def test_timings_drawn_at_random(first):
    """benchmarks/timing.py makes many more draws."""
    for seed in range(first, first + 20):
        rng = np.random.default_rng(seed)
        timing = drawn(rng)
        outcome = run(timing, rng)
        assert not outcome.wrong, (seed, timing)
        assert outcome.share >= least_share(timing), (seed, timing)


CASES = {
    "100 to 80 Hz": Timing("row", change=1.25),
    "100 to 97 Hz": Timing("row", change=1.03),
    "50 to 100 Hz": Timing("row", 0.02, change=0.5),
    "a stride of 20 under jitter": Timing("row", 0.001, 2000, jitter=0.4, stride=20),
    "a slow input's clock is behind": Timing("both", 0.1, skew=-0.6),
    "bursts under even stamps": Timing("both", 0.02, burst=5),
    "bursts without stamps": Timing("row", 0.02, burst=5),
    "bursts, and commands without stamps": Timing("output", 0.05, burst=4, on_change=True),
    "400 Hz, rounded to a millisecond": Timing("neither", 0.0025, rounding=0.4),
    "stalls under a stride": Timing("neither", 0.001, 4000, stalls=0.001, stride=20),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("seed", range(2))
def test_ordinary_troubles_cost_next_to_nothing(name, seed):
    timing = CASES[name]
    outcome = run(timing, np.random.default_rng(seed))
    assert not outcome.wrong
    assert outcome.share >= 0.95
    assert outcome.restarts == [timing.count // 2 + 1] * (timing.change != 1)
    assert outcome.channel.sampler.clocks.skew == pytest.approx(abs(timing.skew))
    lower, upper = outcome.channel.derived()[1][1:3]
    assert upper < 1.05 * lower


@pytest.mark.parametrize("change", [0.5, 2.0])
@pytest.mark.parametrize("lost", range(210, 270, 3))
def test_an_input_that_is_lost_after_a_change_of_rate_is_noticed(change, lost):
    outcome = run(Timing(change=change), np.random.default_rng(lost), lost_inputs=[lost])
    assert not outcome.wrong
    assert outcome.share >= 0.95


@pytest.mark.parametrize("seed", [302654, 303100])
def test_a_lost_input_may_be_a_larger_step_than_any_before(seed):
    rng = np.random.default_rng(seed)
    outcome = run(drawn(rng), rng)
    assert not outcome.wrong
    assert outcome.share >= 0.9


@pytest.mark.parametrize("layout", ["row", "both"])
@pytest.mark.parametrize("tick", [1.01, 1.05, 1.3, 1.89, 2.05, 10.3])
def test_a_clock_that_ticks_more_slowly_than_the_output(layout, tick):
    outcome = run(Timing(layout, 0.02, 1500, tick=tick), np.random.default_rng(0))
    assert not outcome.wrong
    assert outcome.share >= 0.6
    lower, upper = outcome.channel.derived()[1][1:3]
    assert upper < 2 * lower


@pytest.mark.parametrize("seed", [600525, 603139])
def test_a_rise_in_the_rate_is_not_taken_for_a_band_that_moves(seed):
    rng = np.random.default_rng(seed)
    outcome = run(drawn(rng, coarse=True), rng)
    assert outcome.restarts
    assert not outcome.wrong
