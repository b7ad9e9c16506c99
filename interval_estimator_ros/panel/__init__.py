"""The panel: a Qt widget that shows estimators, and knows nothing of ROS or rqt."""
