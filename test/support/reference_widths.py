"""The widths that the paper's methods should give on its constant example."""

from interval_estimator_ros import IntervalEstimator

from .faults import feed
from .plants import PAPER_NOISE, PRIOR, paper_example

FORMS = {
    "Raw, m = 20": {"method": "truncated", "horizon": 20, "monotonic": False},
    "Raw, m = 50": {"method": "truncated", "horizon": 50, "monotonic": False},
    "Raw, exact": {"method": "exact", "monotonic": False},
    "Monotonic, m = 20": {"method": "truncated", "horizon": 20},
    "Monotonic, exact": {"method": "exact"},
}
# For each forgetting factor, from an independent prototype: the mean over 100 other runs.
REFERENCE_WIDTHS = {
    0.99: (1.13, 0.70, 0.56, 0.57, 0.47),
    0.6: (0.83, 0.83, 0.83, 0.21, 0.21),
    0.1: (1.88, 1.88, 1.88, 0.19, 0.19),
}


def last_widths(seed, forgetting):
    """Return the width of a1's interval after 200 samples, for each of `FORMS`."""
    run = paper_example(seed)
    widths = []
    for form in FORMS.values():
        estimator = IntervalEstimator(*PRIOR, PAPER_NOISE, forgetting_factor=forgetting, **form)
        result = feed(estimator, run.x, run.y)[-1]
        widths.append(result.upper[0] - result.lower[0])
    return widths


def sampling_error(widths):
    """The standard error of the difference between the mean of `widths` and the reference."""
    return widths.std(axis=0, ddof=1) * (1 / len(widths) + 1 / 100) ** 0.5
