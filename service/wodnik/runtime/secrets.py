"""Passwords and tokens, from the environment or from files that it names."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from wodnik_connectors.errors import InputError


@dataclass(frozen=True, repr=False)
class Secrets:
    mqtt_password: str | None = None
    mqtt_key_password: str | None = None
    influx_token: str | None = None
    influx_password: str | None = None
    grafana_token: str | None = None
    web_users: str | None = None
    notify_urls: Mapping[str, str] = field(default_factory=dict)  # by variable

    def needed_grafana_token(self) -> str:
        if not (self.grafana_token and self.grafana_token.strip()):
            raise InputError(
                "[grafana] has no token. Set WODNIK_GRAFANA_TOKEN in the environment to a service "
                "account's, or WODNIK_GRAFANA_TOKEN_FILE to a file that holds it."
            )
        return self.grafana_token


def read_secrets(notify: Iterable[str] = ()) -> Secrets:
    """`notify` has the names of the site's [notify] tables."""
    return Secrets(
        mqtt_password=_secret("WODNIK_MQTT_PASSWORD"),
        mqtt_key_password=_secret("WODNIK_MQTT_KEY_PASSWORD"),
        influx_token=_secret("WODNIK_INFLUX_TOKEN"),
        influx_password=_secret("WODNIK_INFLUX_PASSWORD"),
        grafana_token=_secret("WODNIK_GRAFANA_TOKEN"),
        web_users=_secret("WODNIK_WEB_USERS"),
        notify_urls={name: url for name in map(url_variable, notify) if (url := _secret(name))},
    )


def url_variable(destination: str) -> str:
    return f"WODNIK_NOTIFY_{destination.upper()}_URL"


def _secret(name: str) -> str | None:
    """Return the variable's value, or the text of the file that `<name>_FILE` names."""
    value, file = os.environ.get(name), os.environ.get(f"{name}_FILE")
    if not file:
        return value or None
    if value:
        raise InputError(f"Both {name} and {name}_FILE are set. Unset one of them.")
    # No message repeats the path: it could be the secret itself, in the wrong variable.
    try:
        return Path(file).read_text(encoding="utf-8-sig").rstrip("\r\n") or None
    except OSError as error:
        raise InputError(
            f"{name}_FILE: {error.strerror}. Check the path and its permissions."
        ) from None
    except UnicodeDecodeError:
        raise InputError(f"{name}_FILE: the file is not UTF-8 text. Save it as that.") from None
