"""Look ahead from the live state again and again, beside the present, which never waits for it."""

import logging
import threading
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta

from wodnik.runtime.alarm_tables import AlarmTables
from wodnik.runtime.frame_table import FrameTable
from wodnik.runtime.points import alarm_lines
from wodnik.runtime.register import Entered, Register
from wodnik.runtime.stop import Stop, Stopped
from wodnik.runtime.store import Checkpoint, Span, Store
from wodnik.runtime.tasks import Foreseen, LookAhead
from wodnik.runtime.timetable import Clock
from wodnik.runtime.trail import announce
from wodnik.runtime.worker import Worker
from wodnik.site.clock import iso
from wodnik.site.load import Site
from wodnik.site.settings import LONGEST_HORIZON
from wodnik.units import HOUR

log = logging.getLogger(__name__)

_LASTS = 3  # times the pace: so long a forecast and its warnings stand, and at least an hour


class Forecaster:
    """Call it from the thread that steps the present. Only the look-ahead has another."""

    def __init__(
        self, site: Site, store: Store, hire: Callable[[Stop], Worker], clock: Clock
    ) -> None:
        self._site, self._store, self._hire, self._clock = site, store, hire, clock
        self._settings, self._register = site.settings.forecast, Register(store)
        pace = max(self._settings.every, site.settings.interval)
        self._life = timedelta(seconds=max(_LASTS * pace, HOUR))
        self._frames, self._stop = FrameTable(site, store), Stop()
        self._worker: Worker | None = None
        self._thread: threading.Thread | None = None
        self._ready: tuple[datetime, Foreseen] | None = None
        self._turn: float | None = None  # the last multiple of `every` that had its look-ahead
        self._fresh_at: datetime | None = None  # of the last forecast, or of the launch
        self._has_lapsed = False
        self.finished = 0

    @property
    def is_running(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    @property
    def is_busy(self) -> bool:
        return self.is_running or self._ready is not None

    def hasten(self) -> None:
        """Have the next look-ahead begin as soon as it can."""
        self._turn = None

    def begin_if_due(self, present: Checkpoint) -> None:
        turn = present.time.timestamp() // self._settings.every
        if not self._settings.horizon or turn == self._turn or self.is_busy:
            return
        assert present.state is not None
        earlier = tuple(record.alarm for record in AlarmTables(self._store).predictions())
        self._turn, task = turn, LookAhead(present.state, earlier)
        self._thread = threading.Thread(
            target=self._run, args=(present.time, task), name="look-ahead", daemon=True
        )
        self._thread.start()

    def take_in(self, present: datetime) -> bool:
        """Store a forecast that is ready, and say whether there was one."""
        if self._ready is None:
            return False
        (made, foreseen), self._ready = self._ready, None
        if present - made >= self._life:
            log.warning(
                "The look-ahead from %s took too long to be of use. Under [forecast], give a "
                "shorter horizon or a longer every.",
                iso(made),
            )
            return False
        with self._store.transaction():
            entered = self._register.foresee(
                present, foreseen.warnings, foreseen.fulfilled, made=made, now=self._clock()
            )
            self._store.post(alarm_lines(self._site, entered.reports))
            self._publish(made, foreseen.lines)
            self._frames.put_forecast(foreseen.frames)
        self._fresh_at, self._has_lapsed = made, False
        self.finished += 1
        announce(entered.events)
        return True

    def age(self, time: datetime) -> Entered:
        """Withdraw what is too old to stand. Call it in the transaction of each step."""
        self._fresh_at = self._fresh_at or time
        if time - self._fresh_at >= self._life and not self._has_lapsed:
            self._publish(time, [])
            self._has_lapsed = True
        if (made := self._frames.forecast_made()) and not made <= time < made + self._life:
            self._frames.put_forecast([])
        return self._register.carry_predictions(time, life=self._life, now=self._clock())

    def close(self) -> None:
        self._stop.request()
        if self._thread:
            self._thread.join()
        if self._worker:
            self._worker.close()

    def _publish(self, after: datetime, lines: list[str]) -> None:
        if self._site.settings.influx:
            # The horizon may have been longer before a restart.
            span = Span(after, after + timedelta(seconds=LONGEST_HORIZON))
            self._store.post_forecast(span, lines)

    def _run(self, made: datetime, task: LookAhead) -> None:
        try:
            with suppress(Stopped):
                # Only now, when the first step has compiled the kernel for both.
                self._worker = self._worker or self._hire(self._stop)
                self._ready = made, self._worker.run(task)
        except Exception as error:  # the present goes on, and the next one may do better
            log.error("The look-ahead from %s has failed: %s", iso(made), error)
