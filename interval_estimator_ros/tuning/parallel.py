"""Does independent tasks on all cores."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

from ..logs.progress import progress, show_no_progress

_Result = TypeVar("_Result")
_tasks: Sequence[Callable[[], Any]] = ()


def in_parallel(tasks: Sequence[Callable[[], _Result]], action: str) -> Iterator[_Result]:
    """Yield the results in order. Workers are forked, so only the results need to be pickled."""
    # Elsewhere a fork is not safe, or does not exist.
    workers = min(len(tasks), len(os.sched_getaffinity(0))) if sys.platform == "linux" else 1
    if workers < 2 or multiprocessing.current_process().daemon:
        yield from (task() for task in progress(tasks, action))
        return
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _begin, (tasks,))
    try:
        yield from progress(pool.map(_do, range(len(tasks))), action, len(tasks))
    finally:
        pool.shutdown(cancel_futures=True)


def _begin(tasks: Sequence[Callable[[], Any]]) -> None:
    global _tasks
    _tasks = tasks
    show_no_progress()
    for number in (signal.SIGINT, signal.SIGTERM):  # end at once, and leave tidying to the parent
        signal.signal(number, signal.SIG_DFL)


def _do(index: int) -> Any:
    return _tasks[index]()
