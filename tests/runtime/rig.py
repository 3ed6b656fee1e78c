"""The loop on a clock that the test sets, with the steps in this process."""

import threading
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from wodnik import Twin
from wodnik.runtime.control_room import control_room
from wodnik.runtime.forecaster import Forecaster
from wodnik.runtime.loop import Loop
from wodnik.runtime.stepper import Job, perform
from wodnik.runtime.stop import Stop, Stopped
from wodnik.site.web_settings import WebSettings

SENSORS = "tag,quantity,element,unit\np,pressure,40,m\nlevel,level,T1,m\n"
GRACE = 0.2  # of an interval of five minutes
ANY_PORT = WebSettings(port=0)
_TOOLKIT = threading.Lock()  # opening a model is not thread-safe


def at(intervals):
    return datetime(2026, 1, 5, tzinfo=UTC) + intervals * timedelta(minutes=5)


class InProcess:
    def __init__(self, site, may_step):
        self.may_step = may_step
        with _TOOLKIT:
            self.twin = Twin(site)

    def step(self, previous, readings, *, is_first=False):
        self.may_step()
        with _TOOLKIT:
            return perform(self.twin, Job(previous, readings, 0, is_first))

    def run(self, task, progress=None, *, stop=None):
        self.may_step()
        with _TOOLKIT:
            return task.perform(self.twin, progress)

    def close(self):
        self.twin = None


class Rig(Stop):
    """Stops the loop when it has only the clock to wait for. `held` holds up any rewind.

    Unless it `looks_ahead`, the look-ahead is held up for ever.
    """

    def __init__(self, site, store, *, looks_ahead=False):
        super().__init__()
        self.site, self.store, self.now, self.held = site, store, at(0), False
        self.looks_ahead, self.has_broker = looks_ahead, True
        forecaster = Forecaster(site, store, self._hire_ahead, lambda: self.now)
        self.loop = Loop(site, store, self._hire, lambda: self.now, self, forecaster)

    def run_until(self, intervals):
        self.now, outcomes = at(intervals), []
        with suppress(Stopped):
            outcomes.extend(self.loop.steps())
        return outcomes

    def serving(self, *, web=ANY_PORT, users=None, may_run=lambda: None, hire=None, demo=()):
        """Yield the URL of the console and the API. `may_run` can hold up what-ifs and uploads."""
        return control_room(
            self.site,
            self.store,
            self.loop,
            web=web,
            users=users,
            hire=hire or (lambda _: InProcess(self.site, may_run)),
            broker_connected=lambda: self.has_broker,
            demo=demo,
        )

    def close(self):
        self.loop.close()

    def wait_for(self, condition, timeout=None):
        while timeout is None and not condition():
            is_ahead = self.looks_ahead and self.loop.forecaster.is_busy
            if not is_ahead and (self.held or not self.loop.rewinder.is_busy):
                raise Stopped
            time.sleep(0.002)
        return True

    def _hire_ahead(self, stop):
        stop.wait_for(lambda: self.looks_ahead)
        return InProcess(self.site, lambda: stop.wait_for(lambda: self.looks_ahead))

    def _hire(self, stop):
        return InProcess(self.site, lambda: stop is self or stop.wait_for(lambda: not self.held))
