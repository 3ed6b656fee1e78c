"""The service's log: a line for each record, as text or JSON, and never a secret."""

import json
import logging
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from datetime import UTC, datetime
from urllib.parse import quote, unquote, urlsplit

from wodnik.runtime.secrets import Secrets

FACTS = "facts"  # in a record's `extra`: what a JSON line has besides the message
_SHORTEST_SECRET = 4  # characters; hiding a shorter one everywhere would only spell it out
_LOGIN_IN_URL = re.compile(r"(?<=://)[^\s/@:]*:[^\s/]*@")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]")


class LogFormat(logging.Formatter):
    """No message is meant to hold a secret. Hiding them here also covers libraries' messages."""

    def __init__(self, *, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json
        self._secrets: list[str] = []
        self.site: str | None = None

    def conceal(self, secrets: Secrets) -> None:
        spellings = {spelled for secret in _texts(secrets) for spelled in _spellings(secret)}
        known = {*self._secrets, *(s for s in spellings if len(s) >= _SHORTEST_SECRET)}
        self._secrets = sorted(known, key=len, reverse=True)

    def format(self, record: logging.LogRecord) -> str:
        time = f"{datetime.fromtimestamp(record.created, UTC):%Y-%m-%dT%H:%M:%S.%f}"
        message = self._hidden(record.getMessage())
        trace = self._hidden(self.formatException(record.exc_info)) if record.exc_info else None
        if not self._as_json:
            # Indenting keeps a tag or a payload with a line break from passing for a record.
            lines = "\n".join(filter(None, [message, trace])).split("\n")
            text = "\n    ".join(_CONTROL.sub(lambda m: repr(m[0])[1:-1], line) for line in lines)
            return f"{time[:19]}Z {record.levelname} {text}"
        entry = {
            "time": f"{time[:23]}Z",
            "level": record.levelname.lower(),
            "logger": record.name,
            "site": self.site,
            "message": message,
            "traceback": trace,
            **{name: self._hidden(fact) for name, fact in getattr(record, FACTS, {}).items()},
        }
        return json.dumps({name: value for name, value in entry.items() if value is not None})

    def _hidden(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return _LOGIN_IN_URL.sub("***@", text)


def log_to_stderr(*, as_json: bool) -> LogFormat:
    handler = logging.StreamHandler()
    handler.setFormatter(formatter := LogFormat(as_json=as_json))
    logging.basicConfig(level=logging.INFO, handlers=[handler])
    logging.captureWarnings(True)
    return formatter


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Mapping):
        yield from _texts([*value.values()])
    elif isinstance(value, list | tuple):
        for part in value:
            yield from _texts(part)
    elif is_dataclass(value):
        yield from _texts([getattr(value, field.name) for field in fields(value)])


def _spellings(secret: str) -> Iterator[str]:
    yield from (secret.strip(), quote(secret, safe=""), repr(secret)[1:-1])
    with suppress(ValueError):
        if password := urlsplit(secret).password:
            yield from (password, unquote(password))
