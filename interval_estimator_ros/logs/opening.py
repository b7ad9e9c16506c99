"""Opens a path as the kind of recording that it is."""

from contextlib import ExitStack
from pathlib import Path

from ..settings.errors import InputError
from .bag.reader import Bag
from .bag.storage import is_bag
from .recording import Recording
from .table.reader import Table


def open_recording(
    path: Path, row_period: float | None, stack: ExitStack, node: str = ""
) -> Recording:
    """Return the bag or the table. `stack` closes it, and `node` is as for `Bag`."""
    if not path.exists():
        raise InputError(f"{path} does not exist")
    if not (path.is_file() or path.is_dir()):
        raise InputError(f"{path} is read more than once, so it must be a file, not a pipe")
    if not is_bag(path):
        return Table(path, row_period)
    if row_period:
        raise InputError("--row-period is for tables; a bag has times of its own")
    return Bag(path, stack, node)
