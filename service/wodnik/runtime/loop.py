"""Step the twin as each interval falls due, from the store and back into it."""

import logging
import sqlite3
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from time import monotonic

from wodnik.runtime.adopting import Adoption
from wodnik.runtime.advance import Advance, advance
from wodnik.runtime.forecaster import Forecaster
from wodnik.runtime.frame_table import FrameTable
from wodnik.runtime.points import alarm_lines
from wodnik.runtime.register import Register
from wodnik.runtime.retention import Retention
from wodnik.runtime.rewind import Rewinder
from wodnik.runtime.stepper import Outcome
from wodnik.runtime.stop import Stop
from wodnik.runtime.store import FILE_NAME, Checkpoint, Store
from wodnik.runtime.throttle import Throttle
from wodnik.runtime.timetable import Clock, Timetable
from wodnik.runtime.trail import announce
from wodnik.runtime.vitals import Vitals
from wodnik.runtime.worker import Worker, WorkerError
from wodnik.site.clock import iso
from wodnik.site.load import Site
from wodnik.twin.state import LaterFormatError, State, StateError

log = logging.getLogger(__name__)

_USUAL_LAG = timedelta(minutes=1)
_PAUSE = 5.0  # seconds, after a failure of the store or the step
_TRIES_BEFORE_COLD = 3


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
        self._last = self._saved_state()  # the next step starts from it
        self._is_own = False  # that state is known to be of the site as it is now
        _refuse_later_format(self._last)
        self._frames = FrameTable(site, store)
        self._frames.forget_other_sites()
        self._frames.discard_draft()
        self._retention = Retention(site.settings.retention, store)
        self._has_stepped, self._failures = False, 0
        self._worker = hire(stop)
        self.rewinder = Rewinder(site, store, hire, clock)
        self.forecaster = forecaster
        self.vitals = Vitals(self, store, stop)
        self.failure: str | None = None  # why no step succeeds
        self.in_commit: Callable[[datetime], None] = lambda _: None
        self.on_commit: Callable[[], None] = lambda: None
        self.step_seconds: float | None = None  # how long the last step took
        self.too_late = 0  # readings that were older than the window

    def steps(self) -> Iterator[Outcome]:
        """Yield each interval's outcome once it is stored. Only `Stopped` ends it."""
        if self._last:
            time = self._last.time
            missed = (self._timetable.last_due(self.clock()) - time) // self._timetable.interval
            log.info("Resuming from %s. Intervals to catch up: %d.", iso(time), max(0, missed))
        while True:
            # The state may be what fails. It is given up only if a cold start does better.
            last = None if self._failures == _TRIES_BEFORE_COLD else self._last
            try:
                outcome = self._go_on(last) if last else self._start_cold()
            except sqlite3.OperationalError as error:
                # Nothing of the step was saved, and doing it again gives the same.
                message = f"The store has failed: {error}. Check its disk. Trying again."
                self._throttle.warn("store", message)
                self._stop.sleep(_PAUSE)
            except WorkerError as error:
                self.failure, self._failures = str(error), self._failures + 1
                log.error("A step failed even without the solver: %s. Trying again.", error)
                self._stop.sleep(_PAUSE)
            else:
                if outcome:
                    yield outcome

    @property
    def time(self) -> datetime | None:
        """That of the last state."""
        return last.time if (last := self._last) else None

    @property
    def is_ahead(self) -> bool:
        """The clock has been set back, and the twin waits for it."""
        return (time := self.time) is not None and time - self.clock() > self._timetable.interval

    def present(self) -> Checkpoint | None:
        """Return the last state, if it tells of the network as it is now. Any thread may ask."""
        last = self._last
        if last is None or not self._has_stepped or self.is_ahead:
            return None
        return None if self._is_behind(last.time + self._timetable.interval) else last

    def summary(self) -> str:
        return f"Rewinds: {self.rewinder.finished:,}; readings too late for one: {self.too_late:,}."

    def close(self) -> None:
        self.rewinder.cancel()
        self.forecaster.close()
        self._worker.close()

    def _is_behind(self, next_time: datetime) -> bool:
        return self.clock() - next_time > self._timetable.interval + _USUAL_LAG

    def _saved_state(self, *, before: datetime | None = None) -> Checkpoint | None:
        times = [time for time in self._store.checkpoint_times() if not before or time < before]
        checkpoint = self._store.checkpoint(times[-1]) if times else None
        return checkpoint if checkpoint and checkpoint.state is not None else None

    def _go_on(self, last: Checkpoint) -> Outcome | None:
        """Step from the last state, or give it up and return None."""
        try:
            if not self._is_own:
                self._last, self._is_own = (last := self._adopted(last)), True
            time = last.time + self._timetable.interval
            self._wait_until_due(time)
            last = self._last or last  # a rewind may have taken over meanwhile
            if self.clock() - time <= self._timetable.longest_catch_up:
                if self._is_behind(time):
                    message = f"The twin is behind the clock, at {iso(last.time)}."
                    self._throttle.warn("lag", message)
                return self._step(last)
            log.warning("The last state, of %s, is too old to catch up from.", iso(last.time))
            self._last = None
        except StateError as error:
            log.warning("Giving up the state of %s: %s", iso(last.time), error)
            self._last, self._is_own = self._saved_state(before=last.time), False
        self.rewinder.cancel()
        return None

    def _adopted(self, last: Checkpoint) -> Checkpoint:
        """Return the state as one of the site as it is now. Raises `StateError`."""
        assert last.state is not None
        try:
            adopted = self._worker.run(Adoption(last.state))
        except WorkerError as error:  # if it is the site's own, the step may yet succeed
            log.error("The state could not be compared with the site: %s.", error)
            return last
        if adopted is None:
            return last
        checkpoint = last._replace(time=adopted.time, state=adopted.state)
        with self._store.transaction():
            # A rewind to an earlier state would rewrite the past with a model that did not hold.
            self._store.forget_checkpoints(self._store.checkpoint_times())
            self._store.commit_step(checkpoint, [])
        log.info("The site has changed since %s. %s", iso(last.time), " ".join(adopted.notes))
        return checkpoint

    def _start_cold(self) -> Outcome:
        interval, now = self._timetable.interval, self.clock()
        time = self._timetable.last_due(now)
        # The warm-up needs the levels and doses, so it waits for the interval that has them.
        while self._store.readings(time, now, late_since=None).readings:
            time += interval
        self.rewinder.cancel()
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
        self.vitals.count_step(step.outcome, self.step_seconds)
        self.failure, self._failures = None, 0
        self._last, self._is_own, self._has_stepped = step.checkpoint, True, True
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
                self._last = self._saved_state()
                self.forecaster.hasten()
                self.on_commit()
            self._look_ahead()
            return self.clock() >= due

        self._stop.wait_for(is_due)

    def _commit(self, previous: Checkpoint, step: Advance) -> None:
        store, time = self._store, step.checkpoint.time
        with store.transaction():
            if previous.state is None:
                store.forget_checkpoints(store.checkpoint_times())
                store.commit_step(previous, [])
            entered = self._register.enter(
                time, step.outcome.alarms, now=self.clock(), is_cold=previous.state is None
            )
            ahead = self.forecaster.age(time)
            lines = [*step.lines, *alarm_lines(self._site, [*entered.reports, *ahead.reports])]
            store.commit_step(step.checkpoint, lines)
            self._frames.add_step(step.frames)
            store.keep_way_back_to(min(time - self._window, step.checkpoint.late_from or time))
            self.in_commit(time)
            self._retention.apply(time)
            store.trim_outbox()
        announce([*entered.events, *ahead.events])
        self.on_commit()


def _refuse_later_format(last: Checkpoint | None) -> None:
    """A cold start would destroy states that the right release can go on from."""
    try:
        State.from_bytes(last.state if last and last.state else b"")
    except LaterFormatError as error:
        raise LaterFormatError(
            f"{FILE_NAME}: {error} Or name another folder with --data-dir."
        ) from None
    except StateError:
        return  # the step that needs it gives it up
