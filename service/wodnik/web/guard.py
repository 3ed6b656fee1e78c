"""Refuse, before any route sees it, what comes from a foreign page or caller, or is too large."""

import re
from collections.abc import Callable
from http import HTTPStatus
from ipaddress import ip_address

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from wodnik.site.web_settings import WebSettings

LARGEST_BODY = 250_000  # bytes
LARGEST_UPLOAD = 100_000_000
READS = ("GET", "HEAD")

_UPLOADS = "/api/v1/readings"
# Any port, for a tunnel or a proxy may have another.
_HOST = re.compile(r"(?:\[(?P<address>[0-9a-f:.]+)\]|(?P<name>[^:]+?)\.?)(?::[0-9]{1,5})?")
# A page of any site can have a browser send these without asking the server first.
_OF_FORMS = ("", "text/plain", "application/x-www-form-urlencoded", "multipart/form-data")


class Guard:
    def __init__(self, app: ASGIApp, web: WebSettings, admit: Callable[[Request], None]) -> None:
        self._app, self._web, self._admit = app, web, admit

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        request, is_upload, received = Request(scope), scope["path"] == _UPLOADS, 0
        largest = LARGEST_UPLOAD if is_upload else LARGEST_BODY

        async def receive_within_limit() -> Message:
            nonlocal received  # a body that comes in chunks declares no length
            message = await receive()
            received += len(message.get("body", b""))
            _check_size(received, largest)
            return message

        async def send_for_no_cache(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.setdefault("Cache-Control", "no-store")
                headers["X-Content-Type-Options"] = "nosniff"
            await send(message)

        try:
            self._check_sender(request)
            self._admit(request)
            if request.method == "POST":
                _check_type(request.headers, is_upload=is_upload)
                _check_size(int(request.headers.get("content-length", 0)), largest)
        except HTTPException as refusal:
            reply = JSONResponse({"detail": refusal.detail}, refusal.status_code, refusal.headers)
            return await reply(scope, receive, send_for_no_cache)
        return await self._app(scope, receive_within_limit, send_for_no_cache)

    def _check_sender(self, request: Request) -> None:
        headers = request.headers
        if not is_own_host(self._web, host := headers.get("host", "").lower()):
            raise HTTPException(
                HTTPStatus.MISDIRECTED_REQUEST,
                "This server does not go by that name. Use localhost, or list it in [web] names.",
            )
        is_own_origin = headers.get("origin") in (None, f"http://{host}", f"https://{host}")
        is_own_site = headers.get("sec-fetch-site", "none") in ("same-origin", "none")
        if request.method not in READS and not (is_own_origin and is_own_site):
            raise HTTPException(
                HTTPStatus.FORBIDDEN, "A page of another site may change nothing here."
            )


def is_own_host(web: WebSettings, host: str) -> bool:
    """Anyone can point a name at this machine, but no one can do that with an address."""
    if not (parts := _HOST.fullmatch(host)):
        return False
    try:
        return ip_address(parts["address"] or parts["name"]).is_loopback or not web.is_on_loopback
    except ValueError:
        return parts["name"] in ("localhost", *web.names)


def _check_type(headers: Headers, *, is_upload: bool) -> None:
    given = headers.get("content-type", "").partition(";")[0].strip().lower()
    if is_upload and given in _OF_FORMS:
        raise HTTPException(
            HTTPStatus.UNSUPPORTED_MEDIA_TYPE,
            "Send the file itself as the body, with Content-Type: application/octet-stream.",
        )
    if not is_upload and given != "application/json":
        raise HTTPException(
            HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "Send JSON, with Content-Type: application/json."
        )


def _check_size(size: int, largest: int) -> None:
    if size > largest:
        raise HTTPException(
            HTTPStatus.REQUEST_ENTITY_TOO_LARGE, f"The body may have up to {largest:,} bytes."
        )
