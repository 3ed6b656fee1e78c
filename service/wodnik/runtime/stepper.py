"""What the worker process does. It keeps nothing from one job to the next."""

import faulthandler
import os
import signal
import traceback
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import datetime
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING, NamedTuple, Protocol, TypeVar

from wodnik.processes import NICENESS, end_with_parent
from wodnik.runtime.stop import SIGNALS
from wodnik_connectors.errors import InputError
from wodnik_connectors.readings import Reading

if TYPE_CHECKING:
    from wodnik.alarms.alarm import Alarm
    from wodnik.runtime.frames import Frame
    from wodnik.twin.results import Comparison
    from wodnik.twin.twin import Twin


Answer_co = TypeVar("Answer_co", covariant=True)


class Task(Protocol[Answer_co]):
    """Work that is sent to a worker. `progress` takes the share that is done."""

    @property
    def timeout(self) -> float: ...

    def perform(self, twin: "Twin", progress: Callable[[float], None]) -> Answer_co: ...


class Progress(NamedTuple):
    share: float


class Job(NamedTuple):
    previous: bytes | datetime  # a saved state, or the time of a cold start
    readings: list[Reading]
    timeout: float
    is_first: bool = False  # since the launch
    failure: str | None = None  # why the solver is to be left out

    def perform(self, twin: "Twin", progress: Callable[[float], None]) -> "Stepped":
        return perform(twin, self)


class Outcome(NamedTuple):
    """What leaves the worker of a step's results. Pickling them all would compute the lazy ones."""

    time: datetime
    comparisons: Mapping[str, "Comparison"]
    alarms: tuple["Alarm", ...]


class Stepped(NamedTuple):
    state: bytes
    outcome: Outcome
    lines: list[str]  # for InfluxDB, but for the alarms
    frames: list["Frame"]


class Fault(NamedTuple):
    summary: str
    traceback: str


def serve(pipe: Connection) -> None:
    """Receive a site, and then answer each `Task` with its answer, `InputError` or `Fault`."""
    # Ctrl-C reaches the whole process group, but when this process ends is for its parent to say.
    for number in SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    end_with_parent()
    faulthandler.enable()
    from wodnik.twin.twin import Twin  # only now: it takes a second, which Ctrl-C could fall in

    with suppress(EOFError, ConnectionError):
        site, twin = pipe.recv(), None
        while True:
            job = pipe.recv()
            # Native code that hangs stops every Python thread. This timer still ends an orphan.
            faulthandler.dump_traceback_later(2 * job.timeout, exit=True)
            try:
                twin = twin or Twin(site)
                answer = job.perform(twin, lambda share: pipe.send(Progress(share)))
            except InputError as error:
                answer = error
            except Exception as error:
                answer = Fault(f"{type(error).__name__}: {error}", traceback.format_exc())
            faulthandler.cancel_dump_traceback_later()
            pipe.send(answer)


def serve_in_background(pipe: Connection) -> None:
    if hasattr(os, "nice"):  # Windows has none
        os.nice(NICENESS)
    serve(pipe)


def perform(twin: "Twin", job: Job) -> Stepped:
    from wodnik.runtime.frames import framer_of
    from wodnik.runtime.points import result_lines
    from wodnik.twin.state import State
    from wodnik.twin.twin import step_unsolved

    previous = State.from_bytes(job.previous) if isinstance(job.previous, bytes) else job.previous
    if job.failure:
        state, results = step_unsolved(twin, previous, job.readings, job.failure)
    elif isinstance(previous, State):
        state, results = twin.step(previous, job.readings)
    else:
        state, results = twin.start(previous, job.readings)
    is_first = job.is_first or not isinstance(previous, State)
    return Stepped(
        state.to_bytes(),
        Outcome(results.time, results.comparisons, results.alarms),
        result_lines(twin.site, results, is_first=is_first),
        framer_of(twin.site).of_step(state, results),
    )
