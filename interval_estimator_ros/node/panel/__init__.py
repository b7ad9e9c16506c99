"""The panel's ROS side: its feed, the rqt plugin, and the two ways of opening it."""
