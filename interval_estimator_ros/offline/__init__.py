"""Bags and tables in; reports, plots and configurations out. No ROS."""
