"""The two executors that come with Wodnik: processes on this machine, and a Dask cluster."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, ProcessPoolExecutor
from contextlib import contextmanager, suppress
from importlib.metadata import version
from multiprocessing.context import SpawnContext, SpawnProcess
from typing import Any

from wodnik.processes import NICENESS, end_with_parent
from wodnik_connectors.errors import InputError

_ONE_THREAD = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")
_CONNECTS_IN = 10  # seconds
_starting = threading.Lock()


@contextmanager
def local_processes(workers: int | None = None) -> Iterator[Executor]:
    """By default there is one for each core. On leaving they are ended, whatever they are doing."""
    if workers is None and sys.platform == "linux":
        workers = len(os.sched_getaffinity(0))
    context = _Context()
    pool = ProcessPoolExecutor(workers, context, initializer=_settle_in)
    try:
        yield pool
    finally:
        for process in context.processes:
            if process.is_alive():
                process.kill()
        pool.shutdown(cancel_futures=True)


@contextmanager
def dask_cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("--dask: Dask is not installed. Run: pip install 'wodnik[dask]'") from None
    try:
        client = Client(address, timeout=_CONNECTS_IN, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--dask: no scheduler answers at {address} ({error}). "
            "Give the address that `dask scheduler` prints, as in tcp://host:8786."
        ) from None
    with client:
        if not client.nthreads():
            raise InputError(f"--dask: {address} has no workers. Run: dask worker {address}")
        ours = version("wodnik")
        for worker, theirs in client.run(version, "wodnik", on_error="return").items():
            if theirs != ours:
                raise InputError(f"--dask: the worker {worker} lacks Wodnik {ours}. Install it.")
        try:
            yield client.get_executor(pure=False)
        except (KilledWorker, CancelledError) as error:
            raise BrokenExecutor(str(error)) from error


class _Process(SpawnProcess):
    """Set up from outside, for a worker has loaded BLAS before any code of ours runs in it."""

    def start(self) -> None:
        with _starting, _inheritance():
            super().start()
        if sys.platform != "win32" and self.pid:
            with suppress(ProcessLookupError):
                os.setpriority(os.PRIO_PROCESS, self.pid, NICENESS)


class _Context(SpawnContext):
    """Remembers its processes, for a pool cannot end a busy one."""

    def __init__(self) -> None:
        self.processes: list[_Process] = []

    def Process(self, **keys: Any) -> _Process:  # type: ignore[override]  # noqa: N802
        self.processes.append(_Process(**keys))
        return self.processes[-1]


@contextmanager
def _inheritance() -> Iterator[None]:
    """A child gets one BLAS thread, and is deaf to Ctrl-C even while it starts."""
    before = {name: os.environ[name] for name in _ONE_THREAD if name in os.environ}
    os.environ.update(dict.fromkeys(_ONE_THREAD, "1"))
    if sys.platform != "win32":
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        for name in _ONE_THREAD:
            del os.environ[name]
        os.environ.update(before)
        if sys.platform != "win32":
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _settle_in() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    end_with_parent()
