"""The request to stop, and waiting that heeds it."""

import math
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

POLL = 0.05  # seconds for which a wait may overlook what it waits for
SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Stopped(BaseException):
    """Ends a wait once a stop is requested. Like `KeyboardInterrupt`, it is not a failure."""


class Stop:
    """A plain flag, because a signal handler that takes an `Event`'s lock can deadlock."""

    def __init__(self, *, within: "Stop | None" = None) -> None:
        self._requested, self._within = False, within
        self._checked = time.monotonic()

    @property
    def unheeded_for(self) -> float:
        """Seconds since anyone has looked, which shows whether its owner is stuck."""
        return time.monotonic() - self._checked

    def request(self) -> None:
        self._requested = True

    def check(self) -> None:
        self._checked = time.monotonic()
        if self._requested:
            raise Stopped
        if self._within:
            self._within.check()

    def wait_for(self, condition: Callable[[], bool], timeout: float = math.inf) -> bool:
        """Return whether the condition came true in time. Raises `Stopped`."""
        deadline = time.monotonic() + timeout
        while True:
            self.check()
            if condition():
                return True
            if (left := deadline - time.monotonic()) <= 0:
                return False
            time.sleep(min(POLL, left))

    def sleep(self, seconds: float) -> None:
        self.wait_for(lambda: False, seconds)


@contextmanager
def until_signalled() -> Iterator[Stop]:
    """Leave the block quietly at its first wait after SIGINT or SIGTERM."""
    stop = Stop()
    before = {number: signal.signal(number, lambda *_: stop.request()) for number in SIGNALS}
    try:
        with suppress(Stopped):
            yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
