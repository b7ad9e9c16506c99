"""The `excite` program. It is the only part of this package that sends commands of its own."""
