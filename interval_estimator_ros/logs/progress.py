"""A progress bar for long work, on a terminal only."""

import sys
from collections.abc import Iterable
from typing import TypeVar

_Item = TypeVar("_Item")
_DELAY = 0.5  # seconds; for shorter work a bar would only flicker
_shown = True


def show_no_progress() -> None:
    """For a process that shares its terminal with one that does."""
    global _shown
    _shown = False


def progress(items: Iterable[_Item], action: str, total: int | None = None) -> Iterable[_Item]:
    """Return the same items. The bar is erased when they end."""
    if not (_shown and sys.stderr.isatty()):
        return items
    try:
        from tqdm import tqdm
    except ImportError:
        return items
    return tqdm(items, action, total, leave=False, unit="", unit_scale=True, delay=_DELAY)
