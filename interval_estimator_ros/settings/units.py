"""Within the package, times are whole nanoseconds, so that they compare and subtract exactly."""

SECOND = 1_000_000_000
MICROSECOND = SECOND // 1_000_000


def nanoseconds(seconds: float) -> int:
    """Return a duration from the settings in those units."""
    return round(seconds * SECOND)
