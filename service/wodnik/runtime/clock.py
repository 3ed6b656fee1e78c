"""The system's clock, but for jumps that the senders of readings do not bear out.

Following a false jump ahead would step through time that has not passed, or start cold in it.
Ignoring a true one would flag every reading's stamp as impossible.
"""

import threading
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import NamedTuple

from wodnik.runtime.timetable import Clock, system_clock
from wodnik.units import HOUR

_LEAST_JUMP = timedelta(minutes=1)
_HARMLESS = timedelta(minutes=5)  # besides an interval; a rewind mends what following it spoils
_PATIENCE = HOUR  # for which a jump is doubted without evidence, and told of afterwards


class Jump(NamedTuple):
    size: timedelta
    is_followed: bool


def uptime() -> float:
    """Return seconds that no one can set, with those of a suspended machine where it has them."""
    source = getattr(time, "CLOCK_BOOTTIME", None)
    return time.monotonic() if source is None else time.clock_gettime(source)


class SteadyClock:
    """Call it for the time, from any thread."""

    def __init__(
        self, interval: int, *, wall: Clock = system_clock, uptime: Callable[[], float] = uptime
    ) -> None:
        self._wall, self._uptime, self._turn = wall, uptime, threading.RLock()
        self._slack = timedelta(seconds=interval) + _HARMLESS
        self._anchor = wall(), uptime()  # the last moment at which the system's clock was believed
        self._doubted_since: float | None = None
        self._jump: tuple[timedelta, float] | None = None  # and when it was last seen

    def __call__(self) -> datetime:
        with self._turn:
            wall, up = self._wall(), self._uptime()
            steady = self._anchor[0] + timedelta(seconds=up - self._anchor[1])
            if abs(size := wall - steady) >= _LEAST_JUMP:
                self._jump = size, up
            if abs(size) > self._slack:
                if self._doubted_since is None:
                    self._doubted_since = up
                if up - self._doubted_since < _PATIENCE:
                    return steady
            self._anchor, self._doubted_since = (wall, up), None
            return wall

    def witness(self, stamp: datetime) -> None:
        """Take note of the time that a sender has put on a reading which arrives now."""
        if self._doubted_since is None:
            return
        with self._turn:
            steady, wall = self(), self._wall()
            if self._doubted_since is None:
                return
            # A stamp that is behind shows nothing, for any reading may be late.
            if steady + self._slack < stamp <= wall + self._slack:
                self._anchor, self._doubted_since = (wall, self._uptime()), None
            elif abs(stamp - steady) <= min(self._slack, abs(stamp - wall)):
                self._doubted_since = self._uptime()

    def recent_jump(self) -> Jump | None:
        with self._turn:
            self()
            if self._jump is None or self._uptime() - self._jump[1] >= _PATIENCE:
                return None
            return Jump(self._jump[0], is_followed=self._doubted_since is None)
