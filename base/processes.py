"""Tasks in processes of their own, on this machine."""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

DIED = "its process died, as after a crash in compiled code or a lack of memory"
Task = TypeVar("Task")
Done = TypeVar("Done")

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
_IDLE_LIFE_S = 30
_idle: list[Any] = []  # Starting a process and its imports takes seconds, so the next piece of work reuses it.


def in_processes(
    function: Callable[[Task], Done], tasks: Sequence[Task], count: int
) -> Iterator[tuple[Task, Done | None]]:
    """Each process is a pool of its own, so that its death costs only the task that it had."""
    from joblib.externals.loky import BrokenProcessPool

    busy: set[Any] = set()
    starting, stopped = threading.Lock(), threading.Event()

    def attend(task: Task) -> tuple[Task, Done | None]:
        try:
            with starting:
                if stopped.is_set():
                    return task, None
                process = _idle_process()
                busy.add(process)
                future = process.submit(_as_child_of, os.getpid(), function, task)
            result = future.result()
        except BrokenProcessPool:
            return task, None
        with starting:
            busy.remove(process)
            if not stopped.is_set():
                _idle.append(process)
        return task, result

    with ThreadPoolExecutor(count) as threads:
        try:
            for future in as_completed([threads.submit(attend, task) for task in tasks]):
                yield future.result()
        finally:
            with starting:
                stopped.set()
                for process in busy:
                    process.shutdown(kill_workers=True)


def _idle_process() -> Any:
    from joblib.externals.loky import ProcessPoolExecutor

    with suppress(IndexError):
        return _idle.pop()
    multiprocessing.current_process().daemon = False  # Dask marks its workers so, which forbids them children.
    # Ctrl-C reaches the whole process group. The parent deals with it.
    return ProcessPoolExecutor(
        1, timeout=_IDLE_LIFE_S, env=ONE_THREAD, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)
    )


def _as_child_of(parent: int, function: Callable[[Task], Done], task: Task) -> Done:
    end_with(parent)
    return function(task)


@cache
def end_with(parent: int) -> None:
    """Makes this process end when its `parent` does, even if that is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
