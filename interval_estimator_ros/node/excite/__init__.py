"""The `excite` program. It is the only part of this package that publishes a command."""
