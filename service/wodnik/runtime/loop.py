"""Step the twin as each interval falls due, from the store and back into it."""

import logging
import sqlite3
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from time import monotonic

from wodnik.runtime.advance import Advance, advance
from wodnik.runtime.forecaster import Forecaster
from wodnik.runtime.frame_table import FrameTable
from wodnik.runtime.points import alarm_lines
from wodnik.runtime.register import Register
from wodnik.runtime.rewind import Rewinder
from wodnik.runtime.stepper import Outcome
from wodnik.runtime.stop import Stop
from wodnik.runtime.store import FILE_NAME, Checkpoint, Store
from wodnik.runtime.throttle import Throttle
from wodnik.runtime.timetable import Clock, Timetable
from wodnik.runtime.trail import announce
from wodnik.runtime.worker import Worker
from wodnik.site.clock import iso
from wodnik.site.load import Site
from wodnik.twin.state import LaterFormatError, State, StateError

log = logging.getLogger(__name__)

_USUAL_LAG = timedelta(minutes=1)
_STORE_PAUSE = 5.0  # seconds


class Loop:
    """`hire` makes a worker: one for the present, and one for each rewind."""

    def __init__(
        self,
        site: Site,
        store: Store,
        hire: Callable[[Stop], Worker],
        clock: Clock,
        stop: Stop,
        forecaster: Forecaster,
    ) -> None:
        self._site, self._store, self._register = site, store, Register(store)
        self.clock, self._stop = clock, stop
        self._timetable = Timetable(site.settings.interval)
        self._window = timedelta(seconds=site.settings.late_window)
        self._throttle = Throttle(log)
        self._usable = self._last_states()  # the next step starts from the last of these
        _refuse_later_format(self._usable)
        self._frames = FrameTable(site, store)
        self._frames.forget_other_sites()
        self._frames.discard_draft()
        self._has_stepped = False
        self._worker = hire(stop)
        self.rewinder = Rewinder(site, store, hire, clock)
        self.forecaster = forecaster
        self.on_commit: Callable[[], None] = lambda: None
        self.step_seconds: float | None = None  # how long the last step took
        self.too_late = 0  # readings that were older than the window

    def steps(self) -> Iterator[Outcome]:
        """Yield each interval's outcome once it is stored. Only `Stopped` ends it."""
        if self._usable:
            time = self._usable[-1].time
            missed = (self._timetable.last_due(self.clock()) - time) // self._timetable.interval
            log.info("Resuming from %s. Intervals to catch up: %d.", iso(time), max(0, missed))
        while True:
            try:
                outcome = self._go_on() if self._usable else self._start_cold()
            except sqlite3.OperationalError as error:
                # Nothing of the step was saved, and doing it again gives the same.
                message = f"The store has failed: {error}. Check its disk. Trying again."
                self._throttle.warn("store", message)
                self._stop.sleep(_STORE_PAUSE)
                continue
            if outcome:
                yield outcome

    def present(self) -> Checkpoint | None:
        """Return the last state, if it tells of the network as it is now. Any thread may ask."""
        usable = self._usable
        if (
            self._has_stepped
            and usable
            and not self._is_behind(usable[-1].time + self._timetable.interval)
        ):
            return usable[-1]
        return None

    def summary(self) -> str:
        return f"Rewinds: {self.rewinder.finished:,}; readings too late for one: {self.too_late:,}."

    def close(self) -> None:
        self.rewinder.cancel()
        self.forecaster.close()
        self._worker.close()

    def _is_behind(self, next_time: datetime) -> bool:
        return self.clock() - next_time > self._timetable.interval + _USUAL_LAG

    def _last_states(self) -> list[Checkpoint]:
        last = map(self._store.checkpoint, self._store.checkpoint_times()[-2:])
        return [checkpoint for checkpoint in last if checkpoint.state is not None]

    def _go_on(self) -> Outcome | None:
        """Step from the last state, or give it up and return None."""
        time = self._usable[-1].time + self._timetable.interval
        self._wait_until_due(time)
        previous = self._usable[-1]  # only now, for a rewind may have taken over meanwhile
        if self.clock() - time > self._timetable.longest_catch_up:
            log.warning("The last state, of %s, is too old to catch up from.", iso(previous.time))
            self._usable = []
            self.rewinder.cancel()
            return None
        if self._is_behind(time):
            self._throttle.warn("lag", f"The twin is behind the clock, at {iso(previous.time)}.")
        try:
            return self._step(previous)
        except StateError as error:
            log.warning("Giving up the state of %s: %s", iso(previous.time), error)
            self._usable.pop()
            self.rewinder.cancel()
            return None

    def _start_cold(self) -> Outcome:
        interval, now = self._timetable.interval, self.clock()
        time = self._timetable.last_due(now)
        # The warm-up needs the levels and doses, so it waits for the interval that has them.
        while self._store.readings(time, now, late_since=None).readings:
            time += interval
        log.info("Starting cold at %s.", iso(time))
        self._wait_until_due(time)
        outcome = self._step(Checkpoint(time - interval, 0, None))
        log.info("The twin is running.")
        return outcome

    def _step(self, previous: Checkpoint) -> Outcome:
        began = monotonic()
        step = advance(
            self._store,
            self._worker,
            previous,
            self._timetable.interval,
            horizon=previous.time - self._window,
            is_first=not self._has_stepped,
        )
        self.step_seconds = monotonic() - began
        self._commit(previous, step)
        self._usable, self._has_stepped = [*self._usable[-1:], step.checkpoint], True
        if step.too_late:
            self.too_late += step.too_late
            self._throttle.warn(
                "too late",
                "Readings older than late_window are stored, but correct no history. "
                f"So far: {self.too_late:,}.",
            )
        self.rewinder.follow(step)
        if any(alarm.raised == step.outcome.time for alarm in step.outcome.alarms):
            self.forecaster.hasten()
        self._look_ahead()
        return step.outcome

    def _look_ahead(self) -> None:
        if present := self.present():
            if self.forecaster.take_in(present.time):
                self.on_commit()
            self.forecaster.begin_if_due(present)

    def _wait_until_due(self, time: datetime) -> None:
        due = time + self._timetable.grace

        def is_due() -> bool:
            if self.rewinder.take_over():
                self._usable = self._last_states()
                self.forecaster.hasten()
                self.on_commit()
            self._look_ahead()
            now = self.clock()
            if due - now > 2 * self._timetable.interval:
                self._throttle.warn(
                    "clock",
                    f"The clock shows {iso(now)}, and the twin waits for {iso(time)}. Correct the "
                    "clock, or if it is right now, start with a new --data-dir.",
                )
            return now >= due

        self._stop.wait_for(is_due)

    def _commit(self, previous: Checkpoint, step: Advance) -> None:
        store, time = self._store, step.checkpoint.time
        with store.transaction():
            if previous.state is None:
                store.forget_checkpoints(store.checkpoint_times())
                store.commit_step(previous, [])
            entered = self._register.enter(time, step.outcome.alarms, now=self.clock())
            ahead = self.forecaster.age(time)
            lines = [*step.lines, *alarm_lines(self._site, [*entered.reports, *ahead.reports])]
            store.commit_step(step.checkpoint, lines)
            self._frames.add_step(step.frames)
            store.keep_way_back_to(min(time - self._window, step.checkpoint.late_from or time))
        announce([*entered.events, *ahead.events])
        self.on_commit()


def _refuse_later_format(checkpoints: list[Checkpoint]) -> None:
    """A cold start would destroy states that the right release can go on from."""
    for checkpoint in checkpoints:
        try:
            State.from_bytes(checkpoint.state or b"")
        except LaterFormatError as error:
            raise LaterFormatError(
                f"{FILE_NAME}: {error} Or name another folder with --data-dir."
            ) from None
        except StateError:
            continue  # the step that needs it gives it up
