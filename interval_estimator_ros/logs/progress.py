"""A progress bar for long work, on a terminal only."""

import inspect
import sys
from collections.abc import Iterable
from typing import Any, TypeVar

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
    # Ubuntu 22.04's tqdm 4.57 refuses `delay`, so there the bar shows at once.
    known = inspect.signature(tqdm.__init__).parameters
    delay: dict[str, Any] = {"delay": _DELAY} if "delay" in known else {}
    return tqdm(items, action, total, leave=False, unit="", unit_scale=True, **delay)
