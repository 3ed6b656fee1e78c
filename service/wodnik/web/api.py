"""The web application: the HTTP API and the console, behind the guard."""

import sqlite3
from collections.abc import Callable, Sequence
from http import HTTPStatus
from importlib.metadata import version

from fastapi import APIRouter, FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse

from wodnik.site.load import Site
from wodnik.web.alarm_routes import alarm_routes
from wodnik.web.console_routes import console_routes
from wodnik.web.guard import Guard
from wodnik.web.resources import Refusal, Status
from wodnik.web.scenario_routes import scenario_routes
from wodnik.web.scenario_runs import QueueFullError, Runs
from wodnik.web.twin_routes import present_routes, series_routes
from wodnik.web.views import Alarms, Courses, NoStateError, NotFoundError, Present
from wodnik_connectors.errors import InputError

_PASSING = (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.SERVICE_UNAVAILABLE)
_REFUSALS = {
    NotFoundError: HTTPStatus.NOT_FOUND,
    InputError: HTTPStatus.UNPROCESSABLE_ENTITY,
    QueueFullError: HTTPStatus.TOO_MANY_REQUESTS,
    NoStateError: HTTPStatus.SERVICE_UNAVAILABLE,
    sqlite3.OperationalError: HTTPStatus.SERVICE_UNAVAILABLE,
}


def api(
    site: Site,
    *,
    status: Callable[[], Status],
    present: Present,
    courses: Courses,
    alarms: Alarms,
    runs: Runs,
    extra: Sequence[APIRouter] = (),
) -> FastAPI:
    # FastAPI's own pages of documentation load their scripts from the internet.
    app = FastAPI(title="Wodnik", version=version("wodnik"), docs_url=None, redoc_url=None)
    app.add_middleware(Guard)
    for error in _REFUSALS:
        app.add_exception_handler(error, _refuse)
    app.exception_handler(RequestValidationError)(_refuse_malformed)
    for router in (
        present_routes(status, present),
        series_routes(courses),
        alarm_routes(alarms),
        scenario_routes(site, runs),
    ):
        refusals = {"model": Refusal, "description": "A refusal"}
        app.include_router(router, prefix="/api/v1", responses={"4XX": refusals, 503: refusals})
    for router in (console_routes(site), *extra):
        app.include_router(router, include_in_schema=False)

    @app.get("/healthz", tags=["health"])
    async def healthz() -> dict[str, str]:
        """Answer for as long as the service is up, whether the twin is stepping or not."""
        return {"status": "ok"}

    return app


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
