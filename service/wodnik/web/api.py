"""The web application: the HTTP API and the console, behind the guard."""

import sqlite3
from collections.abc import Callable, Sequence
from http import HTTPStatus
from importlib.metadata import version

from fastapi import APIRouter, Depends, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi.security import HTTPBasic

from wodnik.site.load import Site
from wodnik.site.web_settings import WebSettings
from wodnik.web.access import Gate, session_routes
from wodnik.web.alarm_routes import alarm_routes
from wodnik.web.console_routes import console_routes
from wodnik.web.guard import Guard
from wodnik.web.health_routes import metrics_routes, probe_routes
from wodnik.web.resources import REFUSALS, Status
from wodnik.web.scenario_routes import scenario_routes
from wodnik.web.scenario_runs import Runs
from wodnik.web.twin_routes import present_routes, series_routes
from wodnik.web.upload_routes import upload_routes
from wodnik.web.users import Users
from wodnik.web.views import (
    Alarms,
    BusyError,
    Courses,
    NoStateError,
    NotFoundError,
    Present,
    Uploads,
    Vitals,
)
from wodnik_connectors.errors import InputError

_PASSING = (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.SERVICE_UNAVAILABLE)
_REFUSALS = {
    NotFoundError: HTTPStatus.NOT_FOUND,
    InputError: HTTPStatus.UNPROCESSABLE_ENTITY,
    BusyError: HTTPStatus.TOO_MANY_REQUESTS,
    NoStateError: HTTPStatus.SERVICE_UNAVAILABLE,
    sqlite3.OperationalError: HTTPStatus.SERVICE_UNAVAILABLE,
}


def api(
    site: Site,
    web: WebSettings,
    users: Users,
    *,
    status: Callable[[], Status],
    present: Present,
    courses: Courses,
    alarms: Alarms,
    runs: Runs,
    uploads: Uploads,
    vitals: Vitals,
    extra: Sequence[APIRouter] = (),
) -> FastAPI:
    # FastAPI's own pages of documentation load their scripts from the internet.
    app = FastAPI(title="Wodnik", version=version("wodnik"), docs_url=None, redoc_url=None)
    gate = Gate(users, site.name)
    app.add_middleware(Guard, web=web, admit=gate.admit)
    for error in _REFUSALS:
        app.add_exception_handler(error, _refuse)
    app.exception_handler(RequestValidationError)(_refuse_malformed)
    # Only for the description. The guard has admitted the caller before any route is looked for.
    described = [Depends(_Basic(scheme_name="basic"))] if users else []
    for router in (
        present_routes(status, present),
        series_routes(courses),
        alarm_routes(alarms),
        scenario_routes(site, runs),
        upload_routes(uploads),
    ):
        app.include_router(router, prefix="/api/v1", responses=REFUSALS, dependencies=described)
    app.include_router(probe_routes(vitals), responses=REFUSALS)
    app.include_router(metrics_routes(vitals), responses=REFUSALS, dependencies=described)
    for router in (session_routes(gate), console_routes(site), *extra):
        app.include_router(router, include_in_schema=False)
    return app


class _Basic(HTTPBasic):
    """FastAPI's own refuses a name that is not ASCII."""

    async def __call__(self) -> None:  # type: ignore[override]
        return None


async def _refuse(_: Request, error: Exception) -> JSONResponse:
    status = next(status for kind, status in _REFUSALS.items() if isinstance(error, kind))
    detail = f"The store has failed: {error}." if isinstance(error, sqlite3.Error) else str(error)
    return JSONResponse(
        {"detail": detail}, status, {"Retry-After": "5"} if status in _PASSING else {}
    )


async def _refuse_malformed(_: Request, error: RequestValidationError) -> JSONResponse:
    """FastAPI's own reply is a list, and quotes the input even if that is no valid JSON."""
    mistakes = error.errors()
    if mistakes[0]["type"] == "json_invalid":
        return JSONResponse({"detail": "The body is not JSON."}, HTTPStatus.BAD_REQUEST)
    detail = " ".join(f"{mistake['loc'][-1]}: {mistake['msg']}." for mistake in mistakes)
    return JSONResponse({"detail": detail}, HTTPStatus.UNPROCESSABLE_ENTITY)
