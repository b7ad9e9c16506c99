"""Intervals guaranteed to contain the parameters of a linearly parameterized model."""

import pkgutil

from .core.estimator import IntervalEstimator
from .core.result import Result, Status
from .pipeline.array_estimator import ArxEstimator, ModelEstimator

# Only a colcon build has the generated `msg` package. Find it even when a checkout or a pip
# install comes first on the path.
__path__ = pkgutil.extend_path(__path__, __name__)

__all__ = ["ArxEstimator", "IntervalEstimator", "ModelEstimator", "Result", "Status"]
