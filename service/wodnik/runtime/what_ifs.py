"""Run what-ifs from the live state, one at a time, in a worker of their own."""

import logging
import threading
import uuid
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from wodnik.runtime.desk import Desk
from wodnik.runtime.stop import Stop, Stopped
from wodnik.runtime.store import Checkpoint
from wodnik.runtime.tasks import WhatIf
from wodnik.runtime.trail import Action
from wodnik.runtime.worker import Worker
from wodnik.scenarios.scenario import Scenario
from wodnik.web.scenario_runs import Run, RunStatus
from wodnik.web.views import BusyError, NoStateError

log = logging.getLogger(__name__)

MOST_QUEUED = 8  # with the one that is running
MOST_KEPT = 50


class _Unfinished(NamedTuple):
    task: WhatIf
    stop: Stop


class WhatIfs:
    """The API's `Runs`. They are kept in memory, and only the audit trail hears of them."""

    def __init__(
        self, present: Callable[[], Checkpoint | None], desk: Desk, hire: Callable[[Stop], Worker]
    ) -> None:
        self._present, self._desk, self._hire = present, desk, hire
        self._runs: dict[str, Run] = {}
        self._queue: dict[str, _Unfinished] = {}
        self._turn, self._is_closed = threading.Condition(), False
        self._worker: Worker | None = None
        self._thread = threading.Thread(target=self._work, name="what-if", daemon=True)
        self._thread.start()

    def submit(self, scenario: Scenario, *, who: str) -> Run:
        present = self._present()
        if present is None or present.state is None:
            raise NoStateError("The twin is starting or catching up. Try again when it is level.")
        run = Run(id=uuid.uuid4().hex[:16], name=scenario.name, who=who, start=present.time)
        with self._turn:
            if len(self._queue) >= MOST_QUEUED:
                raise BusyError(
                    f"{MOST_QUEUED} scenarios are queued already. Wait for one, or cancel it."
                )
            self._desk.note(Action.RAN_SCENARIO, who=who, note=_described(run, scenario))
            if len(self._runs) >= MOST_KEPT:
                del self._runs[next(name for name in self._runs if name not in self._queue)]
            self._runs[run.id] = run
            self._queue[run.id] = _Unfinished(WhatIf(present.state, scenario), Stop())
            self._turn.notify()
        return run

    def all(self) -> list[Run]:
        with self._turn:
            return list(self._runs.values())

    def find(self, run_id: str) -> Run | None:
        return self._runs.get(run_id)

    def cancel(self, run_id: str, *, who: str) -> Run | None:
        with self._turn:
            if run_id in self._queue:
                note = f"{self._runs[run_id].name} ({run_id})."
                self._desk.note(Action.CANCELLED_SCENARIO, who=who, note=note)
            self._end(run_id, status=RunStatus.CANCELLED)
            return self.find(run_id)

    def close(self) -> None:
        with self._turn:
            self._is_closed = True
            for run_id in list(self._queue):
                self._end(run_id, status=RunStatus.CANCELLED)
            self._turn.notify()
        self._thread.join()
        if self._worker:
            self._worker.close()

    def _work(self) -> None:
        while True:
            with self._turn:
                self._turn.wait_for(lambda: self._queue or self._is_closed)
                if self._is_closed:
                    return
                run_id, unfinished = next(iter(self._queue.items()))
                self._change(run_id, status=RunStatus.RUNNING)
            with suppress(Stopped):
                self._run(run_id, *unfinished)

    def _run(self, run_id: str, task: WhatIf, stop: Stop) -> None:
        try:
            self._worker = self._worker or self._hire(stop)
            summary, course = self._worker.run(
                task, lambda share: self._change(run_id, progress=share), stop=stop
            )
        except Exception as error:  # this thread must go on to the next
            log.warning("Scenario %s has failed: %s", run_id, error)
            self._end(run_id, status=RunStatus.FAILED, error=str(error))
        else:
            self._end(run_id, status=RunStatus.DONE, progress=1.0, summary=summary, course=course)

    def _change(self, run_id: str, **changes: object) -> None:
        """One that has ended stays as it is, whatever its worker still says."""
        with self._turn:
            if run_id in self._queue:
                self._runs[run_id] = self._runs[run_id].model_copy(update=changes)

    def _end(self, run_id: str, **changes: object) -> None:
        with self._turn:
            self._change(run_id, **changes)
            if unfinished := self._queue.pop(run_id, None):
                unfinished.stop.request()


def _described(run: Run, scenario: Scenario) -> str:
    actions = ", ".join(f"{action.do} {action.element}".strip() for action in scenario.actions)
    return f"{run.name} ({run.id}): {actions or 'no action'}."
