"""What a signal names: a topic, a field path in its messages, and functions of that."""
