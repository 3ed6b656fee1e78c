"""How a delivery to any server fails: for now, or for good."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

from wodnik_connectors.errors import InputError

_LONGEST_RETRY_AFTER = 3_600  # seconds
_LONGEST_QUOTE = 300  # characters; an error can repeat every bad line in full


class UnavailableError(Exception):
    """Keep it and send it again, after `retry_after` seconds if the server named any."""

    def __init__(self, message: str, retry_after: float | None = None) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class RejectedError(Exception):
    """The server will never take this, or a part of it. Anything else has been delivered."""


def seconds_to_wait(retry_after: str | None) -> float | None:
    """Read the header Retry-After, which is seconds or a date."""
    if retry_after is None:
        return None
    if retry_after.isdecimal():
        return min(float(retry_after), _LONGEST_RETRY_AFTER)
    with suppress(ValueError, TypeError):  # no date, or one without a time zone
        left = parsedate_to_datetime(retry_after) - datetime.now(UTC)
        return min(max(left.total_seconds(), 0), _LONGEST_RETRY_AFTER)
    return None


def checked_token(token: str, *, server: str) -> str:
    """An HTTP client would refuse a bad one with an error that repeats it."""
    token = token.strip()
    if not (token.isascii() and token.isprintable()):
        raise InputError(f"The {server} token has characters that no token has. Copy it again.")
    return token


def quoted(reply: str, secrets: Iterable[str]) -> str:
    """Return a server's words as one short line, which is safe to log."""
    for secret in secrets:
        reply = reply.replace(secret, "***")
    return " ".join(reply.split())[:_LONGEST_QUOTE]
