"""Damage can make a format's library raise almost anything. This turns that into one clear line."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ..settings.errors import InputError

_LONGEST_DETAIL = 200


@contextmanager
def damage_reported(name: Path | str) -> Iterator[None]:
    """Use this around the calls that read the file of this name."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.strerror and error.filename:
            raise InputError(f"{error.filename}: {error.strerror}") from None
        raise InputError(f"{name} is truncated or damaged ({detail(error)})") from None


def detail(error: Exception) -> str:
    """Return what a library said, short enough for a line."""
    return str(error).partition("\n")[0].rstrip(".")[:_LONGEST_DETAIL] or type(error).__name__
