"""Chooses the channel for a model's type."""

from ..settings.definitions import Settings
from ..settings.models import ARM, ARX
from .arm_channel import ArmChannel
from .arx_channel import ArxChannel
from .channel import Channel
from .motion_channel import MotionChannel


def channel_for(settings: Settings) -> type[Channel]:
    """Return its class. One serves both a motor and a servo."""
    own: dict[str, type[Channel]] = {ARX: ArxChannel, ARM: ArmChannel}
    return own.get(settings.model_type, MotionChannel)
