"""What supervisors and Prometheus ask."""

from http import HTTPStatus
from typing import Literal

from fastapi import APIRouter, HTTPException, Response
from fastapi.responses import PlainTextResponse
from pydantic import BaseModel

from wodnik.web.views import Vitals


class Passed(BaseModel):
    status: Literal["ok"] = "ok"


def probe_routes(vitals: Vitals) -> APIRouter:
    router = APIRouter(tags=["health"])

    @router.get("/healthz")
    def healthz() -> Passed:
        """Fail if a restart would help."""
        return _passed(vitals.unhealthy())

    @router.get("/readyz")
    def readyz() -> Passed:
        """Fail unless the twin is stepping, and level with the clock."""
        return _passed(vitals.unready())

    return router


def metrics_routes(vitals: Vitals) -> APIRouter:
    router = APIRouter(tags=["health"])

    @router.get("/metrics", response_class=PlainTextResponse)
    def metrics() -> Response:
        """Give the service's metrics, in Prometheus's text format."""
        body, media_type = vitals.metrics()
        return Response(body, media_type=media_type)

    return router


def _passed(faults: list[str]) -> Passed:
    if faults:
        raise HTTPException(HTTPStatus.SERVICE_UNAVAILABLE, " ".join(faults))
    return Passed()
