"""Writes files whole or not at all, and never over an input."""

import os
import secrets
import shutil
import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from ..reports.run_plot import save_figure
from ..settings.errors import InputError
from .console import say


def check_targets(targets: Iterable[Path | None], inputs: Iterable[Path]) -> None:
    """Raise an InputError, before any long work, if a target must not or cannot be written."""
    existing = [path for path in inputs if path.exists()]
    seen = set()
    for target in filter(None, targets):
        real = Path(os.path.realpath(target))
        if target.is_dir():
            raise InputError(f"{target} is a folder; give the name of a file")
        if target.exists() and any(target.samefile(path) for path in existing):
            raise InputError(f"{target} is an input, and will not be replaced; give another name")
        if not (target.exists() or real.parent.is_dir()):
            raise InputError(f"{target} cannot be written: there is no folder {real.parent}")
        if real in seen:
            raise InputError(f"{target} is named for two outputs")
        seen.add(real)


@contextmanager
def whole_file(target: Path) -> Iterator[BinaryIO]:
    """Yield a file that takes the target's place only if the block ends without an error."""
    if target.exists() and not target.is_file():  # a pipe or a device
        with target.open("wb") as file:
            yield file
        return
    real = Path(os.path.realpath(target))
    draft = real.with_name(f".interval-estimator-{secrets.token_hex(6)}")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if real.exists():
            shutil.copymode(real, draft)
        draft.replace(real)
    except OSError as error:
        if error.filename not in (None, str(draft)):
            raise
        raise InputError(f"{target} cannot be written: {error.strerror}") from None
    finally:
        if draft.exists():
            draft.unlink()


def deliver(
    options: Namespace, text: str, summary: list[str], draw: Callable[[], Any], file_format: str
) -> None:
    """Write what --plot and --write ask for. Without --write, the text goes to standard output."""
    if options.plot:
        with whole_file(options.plot) as file:
            save_figure(draw, file, file_format)
    if options.write:
        with whole_file(options.write) as file:
            file.write(text.encode())
        say([*summary, f"Wrote {options.write}"])
    else:
        say(text.splitlines())
        say(summary, sys.stderr)
