"""Serve the console and the HTTP API from the parts of a running service."""

import hashlib
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager

from fastapi import APIRouter

from wodnik.runtime.alarm_view import AlarmView
from wodnik.runtime.course_view import CourseView
from wodnik.runtime.desk import Desk
from wodnik.runtime.frame_table import FrameTable
from wodnik.runtime.loop import Loop
from wodnik.runtime.present_view import PresentView
from wodnik.runtime.stop import Stop
from wodnik.runtime.store import Store
from wodnik.runtime.timetable import system_clock
from wodnik.runtime.uploads import Uploads
from wodnik.runtime.what_ifs import WhatIfs
from wodnik.runtime.worker import Worker
from wodnik.site.load import Site
from wodnik.site.web_settings import WebSettings
from wodnik.web.api import api
from wodnik.web.resources import Status
from wodnik.web.server import serving_http
from wodnik.web.users import read_users

log = logging.getLogger(__name__)


@contextmanager
def control_room(
    site: Site,
    store: Store,
    loop: Loop,
    *,
    web: WebSettings,
    users: str | None,
    hire: Callable[[Stop], Worker],
    broker_connected: Callable[[], bool],
    demo: Sequence[APIRouter] = (),
) -> Iterator[str]:
    """Yield the URL. `demo` has the routes of the simulated town, if the twin follows that."""
    known, desk, launched = read_users(users, web), Desk(store, loop.clock), system_clock()
    frames, alarms = FrameTable(site, store), AlarmView(site, store, desk)
    uploads = Uploads(store.folder, desk, loop.clock, hire)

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
            last_reading=store.newest_reading(),
            forecast_made=made,
            revision=hashlib.sha256(repr(changes).encode()).hexdigest()[:16],
        )

    with closing(WhatIfs(loop.present, desk, hire)) as runs:
        app = api(
            site,
            web,
            known,
            status=status,
            present=PresentView(site, store),
            courses=CourseView(site, store),
            alarms=alarms,
            runs=runs,
            uploads=uploads,
            vitals=loop.vitals,
            extra=demo,
        )
        # An upload ends first, so that its sender is told.
        with serving_http(app, web, site.folder) as url, closing(uploads):
            log.info("The console and the HTTP API are at %s.", url)
            if not (web.is_on_loopback or web.certificate_file):
                log.warning("Passwords cross the network as plain text, unless a proxy adds TLS.")
            yield url
