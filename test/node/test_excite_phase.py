"""The command changes only in prompt answers, and never waits for long."""

from interval_estimator_ros.node.excite.phase import Phase

MS = 1_000_000


def allowed(delays, stamped=True):
    phase = Phase(10 * MS)
    stamps = [(k + 1) * 10 * MS for k in range(len(delays))]
    pairs = zip(stamps, delays, strict=True)
    return [phase.allows(stamp * stamped, 10**15 + stamp + delay * MS) for stamp, delay in pairs]


def test_a_late_answer_repeats_the_command():
    assert allowed([2, 2.5, 6, 2.9, 3.1, 2]) == [True, True, False, True, False, True]


def test_a_change_is_put_off_for_eight_outputs_at_most():
    assert allowed([1] + [6] * 10) == [True, *[False] * 8, True, False]


def test_without_stamps_no_answer_is_known_to_be_late():
    assert all(allowed([2, 6, 9], stamped=False))
