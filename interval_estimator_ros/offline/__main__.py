"""Lets `python -m interval_estimator_ros.offline` stand in for `interval-estimator`."""

import sys

from .cli import main

sys.exit(main())
