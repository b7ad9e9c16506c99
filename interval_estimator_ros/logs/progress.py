"""A progress bar for long work, on a terminal only."""

import sys
from collections.abc import Iterable
from typing import TypeVar

_Item = TypeVar("_Item")
_DELAY = 0.5  # seconds; for shorter work a bar would only flicker


def progress(items: Iterable[_Item], action: str, total: int | None = None) -> Iterable[_Item]:
    """Return the same items. The bar is erased when they end."""
    if not sys.stderr.isatty():
        return items
    try:
        from tqdm import tqdm
    except ImportError:
        return items
    return tqdm(items, action, total, leave=False, unit="", unit_scale=True, delay=_DELAY)
