"""Put the web application together from the parts of a running service."""

import hashlib
from collections.abc import Callable, Sequence

from fastapi import APIRouter, FastAPI

from wodnik.runtime.alarm_view import AlarmView
from wodnik.runtime.course_view import CourseView
from wodnik.runtime.frame_table import FrameTable
from wodnik.runtime.loop import Loop
from wodnik.runtime.present_view import PresentView
from wodnik.runtime.store import Store
from wodnik.runtime.timetable import system_clock
from wodnik.site.load import Site
from wodnik.web.api import api
from wodnik.web.resources import Status
from wodnik.web.scenario_runs import Runs


def control_room(
    site: Site,
    store: Store,
    loop: Loop,
    runs: Runs,
    *,
    broker_connected: Callable[[], bool],
    demo: Sequence[APIRouter] = (),
) -> FastAPI:
    """`demo` has the routes of the simulated town, if that is what the twin follows."""
    frames, alarms = FrameTable(site, store), AlarmView(site, store, loop.clock)
    launched = system_clock()

    def status() -> Status:
        with store.transaction():
            time, made, events = frames.last_step(), frames.forecast_made(), alarms.revision()
        changes = (time, made, events, loop.rewinder.finished, loop.forecaster.finished)
        return Status(
            site=site.name,
            timezone=site.settings.timezone.key,
            simulated=bool(demo),
            launched=launched,
            clock=loop.clock(),
            time=time,
            interval=site.settings.interval,
            is_current=loop.present() is not None,
            broker_connected=broker_connected(),
            forecast_made=made,
            revision=hashlib.sha256(repr(changes).encode()).hexdigest()[:16],
        )

    return api(
        site,
        status=status,
        present=PresentView(site, store),
        courses=CourseView(site, store),
        alarms=alarms,
        runs=runs,
        extra=demo,
    )
