"""Raise and clear the alarms about the service itself. No step is needed, for none may come."""

import logging
from collections.abc import Callable, Iterator
from datetime import timedelta

from wodnik.alarms.alarm import Finding, Kind, Severity
from wodnik.runtime.carrier import Carrier
from wodnik.runtime.clock import SteadyClock
from wodnik.runtime.disk import Disk
from wodnik.runtime.loop import Loop
from wodnik.runtime.register import Register
from wodnik.runtime.store import Store
from wodnik.runtime.trail import announce
from wodnik.site.clock import iso
from wodnik.site.load import Site
from wodnik.units import DAY, HOUR, MINUTE

log = logging.getLogger(__name__)

_POLL = 1.0  # seconds
_FILLING, _OVERFLOWING = 0.5, 0.9  # of the outbox


class Caretaker(Carrier):
    """`site_mistake` gives why the site's files are not in use, if they are not."""

    consequence = "Alarms about the service wait until the store can be written."

    def __init__(self, site: Site, store: Store, loop: Loop) -> None:
        super().__init__("caretaker", poll=_POLL)
        self._site, self._store, self._loop = site, store, loop
        self._disk, self._register = Disk(store), Register(store)
        self.site_mistake: Callable[[], str | None] = lambda: None

    def carry(self) -> bool:
        findings = [finding for finding in self._findings() if finding]
        with self._store.transaction():
            entered = self._register.enter_faults(
                findings, stepped=self._loop.time, now=self._loop.clock()
            )
        announce(entered.events)
        return False

    def _findings(self) -> Iterator[Finding | None]:
        yield self._disk.finding()
        yield self._of_clock()
        yield self._of_outbox()
        if mistake := self.site_mistake():
            yield _fault("site", Severity.MEDIUM, mistake)
        if failure := self._loop.failure:
            message = f"The twin cannot step, even without the solver: {failure}. See its log."
            yield _fault("step", Severity.HIGH, message)

    def _of_clock(self) -> Finding | None:
        clock, time = self._loop.clock, self._loop.time
        if time and self._loop.is_ahead:
            return _fault(
                "clock",
                Severity.HIGH,
                f"The clock is behind the twin, which stands still until {iso(time)}. Correct the "
                "clock. If it is right now, restore a backup or start with a new --data-dir.",
            )
        if not (isinstance(clock, SteadyClock) and (jump := clock.recent_jump())):
            return None
        what = f"The clock jumped {'ahead' if jump.size > timedelta() else 'back'} by about"
        answer = "goes by it as it is now" if jump.is_followed else "keeps its own time for now"
        message = f"{what} {_roughly(jump.size)}. The twin {answer}. Check the time server."
        return _fault("clock", Severity.MEDIUM, message)

    def _of_outbox(self) -> Finding | None:
        share = self._store.outbox_share()
        if share < _FILLING or self._site.settings.influx is None:
            return None
        cure = "The log says why InfluxDB does not take them."
        if share < _OVERFLOWING:
            message = f"The outbox is over half full of points. {cure}"
            return _fault("outbox", Severity.MEDIUM, message)
        message = f"The outbox is all but full, and drops its oldest points to make room. {cure}"
        return _fault("outbox", Severity.HIGH, message)


def _fault(subject: str, severity: Severity, message: str) -> Finding:
    return Finding(Kind.SERVICE_FAULT, subject, severity, message)


def _roughly(size: timedelta) -> str:
    seconds = abs(size.total_seconds())
    units = ((DAY, "days"), (HOUR, "h"))
    unit, name = next((pair for pair in units if seconds >= 2 * pair[0]), (MINUTE, "min"))
    return f"{seconds / unit:,.0f} {name}"
