"""Writing line protocol to InfluxDB 1, 2 and 3."""

import json
from base64 import b64encode
from collections.abc import Iterator, Mapping, Sequence
from http import HTTPStatus
from typing import NamedTuple
from urllib.parse import unquote

from influxdb_client.client.influxdb_client import InfluxDBClient
from influxdb_client.rest import ApiException
from urllib3.exceptions import HTTPError

from wodnik_connectors.delivery import (
    RejectedError,
    UnavailableError,
    checked_token,
    quoted,
    seconds_to_wait,
)
from wodnik_connectors.errors import InputError
from wodnik_connectors.influxql import identifier
from wodnik_connectors.line_protocol import as_stored
from wodnik_connectors.urls import bare, parse_influx_url

BATCH_LINES = 5_000
# Any other refusal to erase may be for good, and must not hold up the points behind it.
_PASSING = (
    HTTPStatus.UNAUTHORIZED,
    HTTPStatus.TOO_MANY_REQUESTS,
    HTTPStatus.BAD_GATEWAY,
    HTTPStatus.SERVICE_UNAVAILABLE,
    HTTPStatus.GATEWAY_TIMEOUT,
)


class _Reply(NamedTuple):
    status: int
    # From InfluxDB's JSON. A proxy, another service and a missing route answer without it.
    error: str | None = None
    retry_after: float | None = None

    @property
    def lacks_route(self) -> bool:
        return self.status == HTTPStatus.NOT_FOUND and self.error is None

    @property
    def lacks_database(self) -> bool:
        return self.status == HTTPStatus.NOT_FOUND and "database not found" in (self.error or "")

    @property
    def lacks_org(self) -> bool:
        return self.status == HTTPStatus.BAD_REQUEST and "either orgID or org" in (self.error or "")

    @property
    def blames_lines(self) -> bool:
        if self.status == HTTPStatus.BAD_REQUEST:
            # A wrong setting gets this status too, and must not cost any data.
            return self.error is not None and not self.lacks_org
        return self.status in (HTTPStatus.REQUEST_ENTITY_TOO_LARGE, HTTPStatus.UNPROCESSABLE_ENTITY)

    @property
    def kept_good_lines(self) -> bool:
        partial = (self.error or "").startswith("partial write")
        return partial or self.status == HTTPStatus.UNPROCESSABLE_ENTITY


class InfluxWriter:
    """Writes to one bucket, which on 1.x is `database` or `database/retention-policy`.

    Versions 2 and 3 take a token, and 1.x a user name and password.
    """

    def __init__(
        self,
        url: str,
        *,
        bucket: str,
        org: str | None = None,
        token: str | None = None,
        username: str | None = None,
        password: str | None = None,
        timeout: float = 10.0,
    ) -> None:
        parts = parse_influx_url(url)
        self._database, _, self._retention_policy = bucket.partition("/")
        if not self._database:
            raise InputError('The InfluxDB bucket needs a name, such as "wodnik".')
        self._url = bare(parts)
        self._bucket = bucket
        self._org = org
        self._has_v2_route = True
        self._headers = {"Content-Type": "text/plain; charset=utf-8"}
        # Given a password, the client would sign in at a route that 1.x does not have.
        scheme, credential = _credential(token, username or unquote(parts.username or ""), password)
        if credential:
            self._headers["Authorization"] = f"{scheme} {credential}"
        self._secrets = [secret for secret in (credential, password) if secret]
        self._client = InfluxDBClient(self._url, timeout=round(timeout * 1000))

    def write(self, lines: Sequence[str]) -> None:
        """Write lines that are stamped in seconds. Writing a line twice does no harm.

        Raises UnavailableError or RejectedError.
        """
        rejections = [
            rejection
            for start in range(0, len(lines), BATCH_LINES)
            for rejection in self._write_good_lines(lines[start : start + BATCH_LINES])
        ]
        if rejections:
            raise RejectedError(
                f"InfluxDB at {self._url} rejected some lines {self._quote(rejections[0])}. "
                "Any others were written."
            )

    def erase(self, measurements: Sequence[str], *, site: str, after: int, until: int) -> None:
        """Delete a site's points, for a point that is only written again keeps its old fields.

        Times are in seconds. Erasing twice does no harm. Raises UnavailableError or RejectedError.
        """
        sources = ", ".join(map(identifier, measurements))
        during = f"time > {after:d}s AND time <= {until:d}s"
        query = {
            "db": self._database,
            "q": f"DELETE FROM {sources} WHERE site = $site AND {during}",
            "params": json.dumps({"site": as_stored(site)}),
        }
        reply = self._post("/query", query, b"")
        if reply.status == HTTPStatus.OK:
            return
        what = f"InfluxDB at {self._url} erased no points {self._quote(reply)}."
        if reply.status in _PASSING:
            raise UnavailableError(f"{what} {self._cure(reply)}", reply.retry_after)
        raise RejectedError(
            f"{what} New points are written over the old ones, and keep fields that no "
            "longer hold. Let Wodnik's user delete."
        )

    def close(self) -> None:
        self._client.close()

    def _write_good_lines(self, lines: Sequence[str]) -> Iterator[_Reply]:
        """Write all that can be written, and yield the replies that rejected the rest."""
        body = "\n".join(lines).encode()
        reply = self._send(body)
        if reply.lacks_database:
            self._create_database()
            reply = self._send(body)
        if reply.status == HTTPStatus.NO_CONTENT:
            return
        if not reply.blames_lines:
            raise UnavailableError(
                f"InfluxDB at {self._url} took no data {self._quote(reply)}. {self._cure(reply)}",
                reply.retry_after,
            )
        if reply.kept_good_lines or len(lines) == 1:
            yield reply
        else:
            # Too large, or refused whole for one bad line: halving finds what fits in both cases.
            middle = len(lines) // 2
            yield from self._write_good_lines(lines[:middle])
            yield from self._write_good_lines(lines[middle:])

    def _send(self, body: bytes) -> _Reply:
        if self._has_v2_route:
            query = {"bucket": self._bucket, "org": self._org, "precision": "s"}
            reply = self._post("/api/v2/write", query, body)
            if not reply.lacks_route:
                return reply
        query = {"db": self._database, "rp": self._retention_policy, "precision": "s"}
        reply = self._post("/write", query, body)
        # With both routes missing, a proxy may have lost its server: that says nothing of either.
        self._has_v2_route = reply.lacks_route
        return reply

    def _create_database(self) -> None:
        """Try to create it. The next write shows whether that was permitted."""
        self._post("/query", {"q": f"CREATE DATABASE {identifier(self._database)}"}, b"")

    def _post(self, path: str, query: Mapping[str, str | None], body: bytes) -> _Reply:
        try:
            _, status, _ = self._client.api_client.call_api(
                path,
                "POST",
                query_params=[(key, value) for key, value in query.items() if value],
                header_params=dict(self._headers),
                body=body,
            )
        except ApiException as error:
            if not error.status:  # the client's way to report a failure of TLS
                raise self._unreachable(error.reason, "its certificate") from None
            return _Reply(error.status, _error_in(error.body), seconds_to_wait(error.retry_after))
        except (HTTPError, OSError, UnicodeDecodeError) as error:
            raise self._unreachable(error.__cause__ or error, "that it is running") from None
        return _Reply(status)

    def _unreachable(self, cause: object, what_to_check: str) -> UnavailableError:
        return UnavailableError(
            f"InfluxDB at {self._url} cannot be reached ({quoted(str(cause), self._secrets)}). "
            f"Check the URL, and {what_to_check}."
        )

    def _cure(self, reply: _Reply) -> str:
        if reply.status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
            return f'Give a token (on 1.x, a user and password) that may write to "{self._bucket}".'
        if reply.status == HTTPStatus.TOO_MANY_REQUESTS:
            return "If this lasts, raise its write limit or send less."
        if reply.status >= HTTPStatus.INTERNAL_SERVER_ERROR:
            return "If this lasts, see its log."
        if reply.lacks_org:
            return "Name the organisation that owns the bucket."
        if reply.lacks_database:
            return f'Have an administrator create the database "{self._database}".'
        if reply.status == HTTPStatus.NOT_FOUND and not reply.lacks_route:
            return f'Create the bucket "{self._bucket}", or correct its name or organisation.'
        return "Check the URL: this is not how InfluxDB answers."

    def _quote(self, reply: _Reply) -> str:
        detail = f": {quoted(reply.error, self._secrets)}" if reply.error else ""
        return f"(HTTP {reply.status}{detail})"


def _credential(token: str | None, username: str, password: str | None) -> tuple[str, str]:
    """Return the two parts of the Authorization header, which are empty if there is none."""
    if token:
        return "Token", checked_token(token, server="InfluxDB")
    if username:
        return "Basic", b64encode(f"{username}:{password or ''}".encode()).decode()
    return "", ""


def _error_in(body: str | None) -> str | None:
    try:
        document = json.loads(body or "")
    except ValueError:
        return None
    match document:
        case {"message": str(text)} | {"error": str(text)}:
            return text
    return None
