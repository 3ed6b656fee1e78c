"""Step in another process, so that a crash or a hang in native code costs at most one solve."""

import logging
import multiprocessing
import threading
from collections.abc import Callable
from datetime import datetime
from multiprocessing.connection import Connection
from typing import TypeVar, cast

from wodnik.runtime.stepper import Fault, Job, Progress, Stepped, Task, serve
from wodnik.runtime.stop import POLL, Stop, Stopped
from wodnik.site.load import Site
from wodnik_connectors.errors import InputError
from wodnik_connectors.readings import Reading

log = logging.getLogger(__name__)

_STEP_TIMEOUT = 300.0  # seconds; any step may be the first, and have to compile the kernel
_COLD_START_TIMEOUT = 3_600.0  # its warm-up can be 60 days of a large network
_TRIES = 2

Target = Callable[[Connection], None]
_Answer = TypeVar("_Answer")


class WorkerError(RuntimeError):
    """The worker gave no result. The message completes "The model has had no solution: ..."."""


class Worker:
    def __init__(
        self,
        site: Site,
        stop: Stop,
        *,
        timeout: float = _STEP_TIMEOUT,
        target: Target = serve,
        name: str = "worker",
    ) -> None:
        self._site, self._stop, self._timeout, self._target = site, stop, timeout, target
        self._name = name
        self._process: _Process | None = _Process(site, target, name)

    def step(
        self, previous: bytes | datetime, readings: list[Reading], *, is_first: bool = False
    ) -> Stepped:
        """Go on from a saved state, or start cold at a time. Raises `StateError` as a twin does.

        What fails twice is done without the solver, which raises `model_failed`.
        """
        timeout = self._timeout if isinstance(previous, bytes) else _COLD_START_TIMEOUT
        job = Job(previous, readings, timeout, is_first)
        for _ in range(_TRIES):
            try:
                return self.run(job)
            except WorkerError as error:
                failure = str(error)
                log.error("A step failed: %s. Starting another worker.", failure)
        return self.run(job._replace(failure=failure))

    def close(self) -> None:
        if self._process:
            self._process.end()
        self._process = None

    def run(
        self,
        task: Task[_Answer],
        progress: Callable[[float], None] = lambda _: None,
        *,
        stop: Stop | None = None,
    ) -> _Answer:
        """Try once. Raises `InputError` or `WorkerError`. A `stop` ends this task alone."""
        try:
            self._process = self._process or _Process(self._site, self._target, self._name)
        except OSError as error:
            raise WorkerError(f"no worker could be started ({error.strerror})") from None
        try:
            return self._process.run(task, progress, stop or self._stop)
        except (WorkerError, Stopped):
            self.close()
            raise


class _Process:
    def __init__(self, site: Site, target: Target, name: str) -> None:
        # A forked child would inherit locks that other threads hold.
        context = multiprocessing.get_context("spawn")
        self._pipe, far_end = context.Pipe()
        self._process = context.Process(target=target, args=(far_end,), daemon=True)
        self._process.start()
        far_end.close()
        # The site goes as it was loaded, for its files may have been edited since.
        self._unsent: list[object] = [site]
        log.info("The %s is process %d.", name, self._process.pid)

    def run(self, job: Task[_Answer], progress: Callable[[float], None], stop: Stop) -> _Answer:
        # Killing the process breaks the pipe, which also ends a write that it never reads.
        watchdog = threading.Timer(job.timeout, self._process.kill)
        watchdog.start()
        try:
            answer = self._ask(job, progress, stop)
        except (EOFError, OSError):
            self._process.join()
            if watchdog.finished.wait(POLL):
                raise WorkerError(f"the worker gave no answer in {job.timeout:g} s") from None
            raise WorkerError(f"the worker died with code {self._process.exitcode}") from None
        finally:
            watchdog.cancel()
        if isinstance(answer, InputError):
            raise answer
        if isinstance(answer, Fault):
            log.error("%s", answer.traceback.rstrip())
            raise WorkerError(f"the worker met an error ({answer.summary})")
        return cast(_Answer, answer)

    def end(self) -> None:
        """It holds nothing that is not saved, so there is nothing to wait for."""
        self._process.kill()
        self._process.join()
        self._pipe.close()

    def _ask(self, job: object, progress: Callable[[float], None], stop: Stop) -> object:
        self._unsent.append(job)
        while self._unsent:
            self._pipe.send(self._unsent.pop(0))
        while True:
            while not self._pipe.poll(POLL):
                stop.check()
            if not isinstance(answer := self._pipe.recv(), Progress):
                return answer
            progress(answer.share)
            stop.check()
