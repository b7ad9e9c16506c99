"""From messages to intervals: the pipeline that the node and the offline tools share."""
