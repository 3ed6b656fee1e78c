"""Correct the history for late readings, beside the present, and take its place once level.

All that says a rewind is owed is `late_from` in the saved state, and its work is a draft until one
transaction adopts it. So a crash costs the work done, and nothing else.
"""

import logging
import threading
from collections.abc import Callable
from contextlib import closing, suppress
from datetime import datetime, timedelta

from wodnik.runtime.advance import Advance, advance
from wodnik.runtime.frame_table import FrameTable
from wodnik.runtime.points import alarm_lines
from wodnik.runtime.register import History, Register
from wodnik.runtime.stop import Stop, Stopped
from wodnik.runtime.store import Checkpoint, Span, Store
from wodnik.runtime.timetable import Clock
from wodnik.runtime.trail import announce
from wodnik.runtime.worker import Worker
from wodnik.site.clock import iso
from wodnik.site.load import Site
from wodnik.twin.state import StateError

log = logging.getLogger(__name__)

# In steps: the least from one rewind to the next, and the most that one waits for an upload to end.
PACE = 6


class Rewinder:
    """Decides when to rewind. Call it from the thread that steps the present."""

    def __init__(
        self, site: Site, store: Store, hire: Callable[[Stop], Worker], clock: Clock
    ) -> None:
        self._site, self._store, self._hire, self._clock = site, store, hire, clock
        self._interval = timedelta(seconds=site.settings.interval)
        self._frames = FrameTable(site, store)
        self._rewind: _Rewind | None = None
        self._rested, self._waited = PACE, 0
        self.finished = 0

    @property
    def is_busy(self) -> bool:
        return self._rewind is not None

    @property
    def is_behind(self) -> bool:
        return (rewind := self._rewind) is not None and rewind.is_alive_and_behind()

    def follow(self, step: Advance) -> None:
        """Take note of a step of the present. Nothing restarts a rewind, so each one ends."""
        present = step.checkpoint
        if self._rewind:
            self._rewind.goal = present.time
            return
        self._rested += 1
        self._waited = self._waited + 1 if present.late_from else 0
        is_over = not step.late or self._waited >= PACE
        if present.late_from and is_over and self._rested >= PACE:
            self._rested = self._waited = 0
            self._begin(present.late_from, present.time)

    def take_over(self) -> bool:
        """Adopt a rewind that has reached the present, and say whether there was one."""
        rewind = self._rewind
        if rewind is None or rewind.is_alive_and_behind():
            return False
        self.cancel()
        if rewind.reached != rewind.goal:
            return False
        span = Span(rewind.base.time, rewind.goal)
        with self._store.transaction():
            self._store.adopt_draft(span, erase=self._site.settings.influx is not None)
            self._frames.adopt_draft(span)
            entered = Register(self._store).correct(span, rewind.history, now=self._clock())
            self._store.post(alarm_lines(self._site, entered.reports))
        self.finished += 1
        log.info("The history is corrected from %s to %s.", iso(span.after), iso(span.until))
        announce(entered.events)
        return True

    def cancel(self) -> None:
        if self._rewind:
            self._rewind.end()
        self._rewind = None

    def _begin(self, late_from: datetime, present: datetime) -> None:
        times = self._store.checkpoint_times()
        start = max((time for time in times if time < late_from), default=times[0])
        base = self._store.checkpoint(start)._replace(late_from=None)
        horizon = present - timedelta(seconds=self._site.settings.late_window)
        if start == times[0] and base.state is not None:
            horizon = max(horizon, start)  # or what no state precedes would be late for ever
        self._store.discard_draft()
        self._frames.discard_draft()
        log.info("Rewinding to %s for late readings.", iso(start))

        def step(worker: Worker, previous: Checkpoint) -> Advance:
            done = advance(self._store, worker, previous, self._interval, horizon=horizon)
            with self._store.transaction():
                self._store.commit_step(done.checkpoint, done.lines, draft=True)
                self._frames.add_step(done.frames, draft=True)
            return done

        self._rewind = _Rewind(self._store, self._hire, step, base, present)


class _Rewind:
    """A thread that steps from `base` to `goal`, which may move on, and waits there."""

    def __init__(
        self,
        store: Store,
        hire: Callable[[Stop], Worker],
        step: Callable[[Worker, Checkpoint], Advance],
        base: Checkpoint,
        goal: datetime,
    ) -> None:
        self._store, self._hire, self._step, self._stop = store, hire, step, Stop()
        self.base, self.goal, self.reached = base, goal, base.time
        self.history: History = {}
        self._thread = threading.Thread(target=self._run, name="rewind", daemon=True)
        self._thread.start()

    def is_alive_and_behind(self) -> bool:
        return self._thread.is_alive() and self.reached < self.goal

    def end(self) -> None:
        self._stop.request()
        self._thread.join()

    def _run(self) -> None:
        try:
            with suppress(Stopped), closing(self._hire(self._stop)) as worker:
                self._step_on(worker)
        except StateError as error:
            log.warning("Giving up the state of %s: %s", iso(self.base.time), error)
            self._store.forget_checkpoints([self.base.time])
        except Exception as error:  # the present goes on, and still knows that a rewind is owed
            log.error("The rewind has failed, and will be tried again: %s", error)

    def _step_on(self, worker: Worker) -> None:
        checkpoint = self.base
        while self._stop.wait_for(lambda: self.reached < self.goal):
            checkpoint, outcome, *_ = self._step(worker, checkpoint)
            if outcome.alarms:
                self.history[outcome.time] = outcome.alarms
            self.reached = checkpoint.time
