"""A band around a machine's frequency response, and PID gains that hold on all of it."""

from .band import Band
from .controller import Design, design
from .machine import frequency_band

__all__ = ["Band", "Design", "design", "frequency_band"]
