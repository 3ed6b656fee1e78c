"""A thread that keeps at its work through any outage, so that no step waits for a server."""

import logging
import threading
from abc import ABC, abstractmethod

from wodnik.runtime.throttle import Throttle
from wodnik_connectors.delivery import UnavailableError

log = logging.getLogger(__name__)

_FIRST_PAUSE, _LONGEST_PAUSE = 0.5, 30.0  # seconds before another try, doubling


class Carrier(ABC):
    """`name` stands for it in the log. With nothing to do, it looks again after `poll` seconds."""

    consequence = "Messages wait in the outbox."  # of a failure, for the log
    hurries = False  # `wake` cuts short a pause that the server has not asked for

    def __init__(self, name: str, *, poll: float | None = None) -> None:
        self.name, self._poll = name, poll
        self._throttle = Throttle(log)
        self._woken, self._stopping = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._work, name=name, daemon=True)

    @abstractmethod
    def carry(self) -> bool:
        """Do the next piece of work, and return whether there was any. Raise to try again."""

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        """Say that there is more to do."""
        self._woken.set()

    def ask_to_stop(self) -> None:
        self._stopping.set()
        self._woken.set()

    def stop(self) -> None:
        """Do one last piece, unless the server is failing. The rest waits for the next start."""
        self.ask_to_stop()
        self._thread.join()

    def _work(self) -> None:
        pause = 0.0
        while True:
            self._woken.clear()
            is_last = self._stopping.is_set()
            try:
                has_carried = self.carry()
            except Exception as error:  # the store can fail too, and this thread must go on
                self._throttle.warn("outage", f"{self.name}: {error} {self.consequence}")
                pause = min(max(2 * pause, _FIRST_PAUSE), _LONGEST_PAUSE)
                if not is_last:
                    self._rest(pause, error)
                if self._stopping.is_set():
                    return
                continue
            if pause and has_carried:
                log.info("%s: delivering again.", self.name)
            pause = 0.0
            if is_last:
                return
            if not has_carried:
                self._woken.wait(self._poll)

    def _rest(self, pause: float, error: Exception) -> None:
        asked = error.retry_after if isinstance(error, UnavailableError) else None
        (self._woken if self.hurries and not asked else self._stopping).wait(max(pause, asked or 0))
