"""The steps of `tune`, for one estimator."""

from .alarm import alarm
from .bound import bound
from .preprocess import preprocess
from .proposal import Proposal
from .read import Source, read
from .search import search
from .validate import validate


def propose(source: Source, for_design: bool = False) -> Proposal:
    """Return the settings for the named signals. `for_design` also ranks models of the dynamics."""
    recorded = read(source)
    preprocessed = preprocess(recorded, for_design)
    candidates = search(preprocessed, for_design)
    bounds = bound(preprocessed, candidates)
    validation = validate(preprocessed, candidates, bounds)
    watched = alarm(preprocessed, bounds, validation)
    return Proposal.of(watched, recorded, preprocessed, candidates, bounds, validation)
