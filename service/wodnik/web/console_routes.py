"""The console's own files, and plotly from its package. They are no part of the API."""

import hashlib
from http import HTTPStatus
from importlib.resources import files
from pathlib import Path

from fastapi import APIRouter, Request, Response

from wodnik.site.load import Site
from wodnik.web.display_units import DisplayUnits, display_units
from wodnik.web.views import NotFoundError

# Not from `mimetypes`: on Windows that asks the registry, which may call a module plain text.
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    # Plotly writes styles into the page. No other site may frame the buttons.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-cache",
}


def console_routes(site: Site) -> APIRouter:
    router, units, folder = APIRouter(), display_units(site), Path(__file__).with_name("console")
    paths = {p.relative_to(folder).as_posix(): p for p in folder.rglob("*") if p.suffix in _TYPES}
    paths["plotly.js"] = Path(str(files("plotly") / "package_data" / "plotly.min.js"))

    @router.get("/")
    def page(request: Request) -> Response:
        return file("index.html", request)

    @router.get("/units")
    def get_units() -> DisplayUnits:
        return units

    @router.get("/console/{name:path}")
    def file(name: str, request: Request) -> Response:
        if name not in paths:
            raise NotFoundError("The console has no such file.")
        content = paths[name].read_bytes()
        headers = _HEADERS | {"ETag": f'"{hashlib.sha256(content).hexdigest()[:32]}"'}
        if request.headers.get("if-none-match") == headers["ETag"]:
            return Response(status_code=HTTPStatus.NOT_MODIFIED, headers=headers)
        return Response(content, media_type=_TYPES[paths[name].suffix], headers=headers)

    return router
