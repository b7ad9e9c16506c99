"""The `interval-estimator` command line."""
