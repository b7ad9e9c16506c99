"""Lets `python -m interval_estimator_ros.offline` stand in for `interval-estimator`."""

from .cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
