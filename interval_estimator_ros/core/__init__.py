"""Regressors in, boxes out. numpy only: no ROS, no I/O, no clock."""
