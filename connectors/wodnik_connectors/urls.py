"""Checking the address of a server."""

from collections.abc import Sequence
from urllib.parse import SplitResult, urlsplit

from wodnik_connectors.errors import InputError


def parse_mqtt_url(url: str) -> SplitResult:
    parts = _parse(url, server="MQTT", schemes=("mqtt", "mqtts"), example="mqtt://127.0.0.1:1883")
    if parts.path.strip("/"):
        raise InputError("The MQTT URL must end with the host or port. Give the topic on its own.")
    return parts


def parse_influx_url(url: str) -> SplitResult:
    example = "http://127.0.0.1:8086"
    return _parse(url, server="InfluxDB", schemes=("http", "https"), example=example)


def parse_grafana_url(url: str) -> SplitResult:
    example = "http://127.0.0.1:3000"
    return _parse(url, server="Grafana", schemes=("http", "https"), example=example)


def parse_webhook_url(url: str) -> SplitResult:
    example = "https://example.org/alarms"
    return _parse(url, server="webhook", schemes=("http", "https"), example=example, secret=True)


def bare(parts: SplitResult) -> str:
    """Return a server's URL without a user name or a last slash."""
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}".rstrip("/")


def _parse(
    url: str, *, server: str, schemes: Sequence[str], example: str, secret: bool = False
) -> SplitResult:
    """Return the parts of a URL. An error never repeats it, for it may hold a secret."""

    def mistake(what: str) -> InputError:
        return InputError(f'The {server} URL {what}. Write it like "{example}".')

    try:
        parts = urlsplit(url.strip())
        host = (parts.hostname or "").encode("idna").decode()
        port = parts.port
    except ValueError:
        raise mistake("has an invalid host or port") from None
    if parts.scheme not in schemes:
        raise mistake("must start with " + " or ".join(f"{scheme}://" for scheme in schemes))
    if parts.password is not None and not secret:
        raise mistake("holds a password, which belongs in the environment")
    if not host or " " in host or port == 0:
        raise mistake("has an invalid host or port")
    if (parts.query or parts.fragment) and not secret:
        raise mistake('cannot have a "?" or "#" part')
    return parts
