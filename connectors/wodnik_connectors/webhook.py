"""Posting JSON to a URL. Most such URLs are their own password, so no message repeats one."""

import json
from base64 import b64encode
from collections.abc import Mapping
from http import HTTPStatus
from http.client import HTTPException
from urllib.error import HTTPError
from urllib.parse import quote, unquote
from urllib.request import HTTPRedirectHandler, Request, build_opener

from wodnik_connectors.delivery import RejectedError, UnavailableError, seconds_to_wait
from wodnik_connectors.urls import parse_webhook_url

# Any other refusal may be of the address or the login, and must not cost an alarm.
_BLAME_THE_MESSAGE = (
    HTTPStatus.BAD_REQUEST,
    HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
    HTTPStatus.UNPROCESSABLE_ENTITY,
)
_TIMEOUT = 10.0  # seconds


class _StayPut(HTTPRedirectHandler):
    """A redirected POST becomes a GET, whose 200 would pass for a delivery."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


class Webhook:
    def __init__(self, url: str) -> None:
        parts = parse_webhook_url(url)
        self._headers = {"Content-Type": "application/json", "User-Agent": "Wodnik"}
        if parts.username is not None:
            login = unquote(f"{parts.username}:{parts.password or ''}")
            self._headers["Authorization"] = f"Basic {b64encode(login.encode()).decode()}"
        path, query = (quote(p, safe="%/:?@!$&'()*+,;=[]") for p in (parts.path, parts.query))
        host = parts.netloc.rpartition("@")[2]
        self._url = parts._replace(netloc=host, path=path, query=query, fragment="").geturl()
        self._opener = build_opener(_StayPut)

    def post(self, document: Mapping[str, object]) -> None:
        """Raises UnavailableError or RejectedError."""
        request = Request(self._url, json.dumps(document).encode(), self._headers)
        try:
            self._opener.open(request, timeout=_TIMEOUT).close()
        except HTTPError as reply:
            reply.close()
            if reply.code in _BLAME_THE_MESSAGE:
                raise RejectedError(f"The webhook rejected it (HTTP {reply.code}).") from None
            is_ours = reply.code < 500 and reply.code != HTTPStatus.TOO_MANY_REQUESTS
            cure = "Check its URL and login." if is_ours else "If this lasts, see its log."
            raise UnavailableError(
                f"The webhook answers HTTP {reply.code}. {cure}",
                seconds_to_wait(reply.headers.get("Retry-After")),
            ) from None
        except (OSError, HTTPException, ValueError) as error:
            cause = getattr(error, "reason", error)
            why = getattr(cause, "strerror", None) or type(cause).__name__
            raise UnavailableError(
                f"The webhook cannot be reached ({why}). Check its URL, and that it is running."
            ) from None
