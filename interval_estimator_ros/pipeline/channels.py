"""Chooses the channel for a model's type."""

from ..settings.definitions import Settings
from ..settings.models import ARX
from .arx_channel import ArxChannel
from .channel import Channel
from .motion_channel import MotionChannel


def channel_for(settings: Settings) -> type[Channel]:
    """Return its class. One serves every equation of motion."""
    return ArxChannel if settings.model_type == ARX else MotionChannel
