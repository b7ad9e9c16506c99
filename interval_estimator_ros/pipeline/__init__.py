"""One output's way from messages to reports. The node and the offline tools share it."""
