"""Grafana's HTTP API. Doing anything here twice leaves what doing it once does."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from http import HTTPStatus
from typing import Any
from urllib.parse import quote

from grafana_client.api import GrafanaApi
from grafana_client.client import GrafanaException

from wodnik_connectors.delivery import RejectedError, UnavailableError, checked_token, quoted
from wodnik_connectors.grafana.bundle import RULE_GROUP, Bundle
from wodnik_connectors.grafana.panels import Json
from wodnik_connectors.urls import bare, parse_grafana_url

_TIMEOUT = 20.0  # seconds
_CURES: dict[int, str] = {
    HTTPStatus.UNAUTHORIZED: "Give it the token of a service account.",
    HTTPStatus.FORBIDDEN: "The service account needs the role Admin to install, and Editor to "
    "annotate. What Grafana has from provisioning files can be changed only there.",
    HTTPStatus.NOT_FOUND: "Check the URL.",
    HTTPStatus.CONFLICT: "Rename or delete what has the same name there.",
    HTTPStatus.PRECONDITION_FAILED: "Rename or delete what has the same name there.",
}


class Grafana:
    """Its methods raise UnavailableError, or RejectedError for a request that cannot succeed."""

    def __init__(self, url: str, *, token: str) -> None:
        parts, token = parse_grafana_url(url), checked_token(token, server="Grafana")
        host, path = parts.netloc.rpartition("@")[2], parts.path.strip("/")
        self.url = bare(parts)
        self._secrets = [token]
        self._api = GrafanaApi(
            token,
            host=host,
            url_path_prefix=path and f"{path}/",
            protocol=parts.scheme,
            verify=os.environ.get("SSL_CERT_FILE") or True,
            timeout=_TIMEOUT,
        )
        # A redirected POST becomes a GET, whose 200 would pass for success.
        self._api.client.s.max_redirects = 0

    def install(self, bundle: Bundle, *, token: str | None, password: str | None) -> None:
        """Install the folder, the dashboards and the data source, which gets the secret."""
        api, source = self._api, bundle.source.document(token=token, password=password)
        self._secrets += filter(None, (token, password))
        with self._asking("save the data source"):
            if _find(partial(api.datasource.get_datasource_by_uid, bundle.source.uid)):
                api.datasource.update_datasource_by_uid(bundle.source.uid, source)
            else:
                _expect(dict, api.datasource.create_datasource(source))
        with self._asking("create the folder"):
            if not _find(partial(api.folder.get_folder, bundle.uid)):
                api.folder.create_folder(bundle.folder, uid=bundle.uid)
        for dashboard in bundle.dashboards:
            with self._asking(f'save the dashboard "{dashboard["title"]}"'):
                command = {"dashboard": dashboard, "folderUid": bundle.uid, "overwrite": True}
                _expect(dict, api.dashboard.update_dashboard(command))

    def install_rules(self, bundle: Bundle) -> None:
        """The folder must be there."""
        rules = self._api.alertingprovisioning
        with self._asking("save the alert rules"):
            organisation = _expect(dict, self._api.organization.get_current_organization())["id"]
            place = {"folderUID": bundle.uid, "ruleGroup": RULE_GROUP, "orgID": organisation}
            for rule in bundle.rules:
                if _find(partial(rules.get_alertrule, rule["uid"])):
                    rules.update_alertrule(rule["uid"], rule | place)
                else:
                    rules.create_alertrule(rule | place)

    def check_source(self, uid: str) -> None:
        with self._asking("reach InfluxDB"):
            self._api.datasource.health(uid)

    def annotate(
        self, identity: Sequence[str], *, tags: Sequence[str], text: str, start: int, end: int
    ) -> None:
        """Make or change the one annotation with the tags of `identity`. Times are in seconds.

        It is looked up each time, for an ID from a reply that was lost could not be remembered.
        """
        marks = self._api.annotations
        content = {"tags": [*identity, *tags], "text": text}
        times = {"time_from": 1000 * start, "time_to": 1000 * end}
        with self._asking("save an annotation"):
            found = marks.find_annotations(tags=[quote(tag) for tag in identity], limit=1)
            if _expect(list, found):
                marks.partial_update_annotation(found[0]["id"], **times, **content)
            else:
                # Left out, the panel would be sent as null. Zero is the API's word for none.
                marks.add_annotation(panel_id=0, **times, **content)

    @contextmanager
    def _asking(self, what: str) -> Iterator[None]:
        failed = f"Grafana at {self.url} did not {what}"
        try:
            yield
        except (GrafanaException, OSError) as error:
            if not (status := getattr(error, "status_code", 0)):
                cause = quoted(str(error), self._secrets)
                raise UnavailableError(
                    f"{failed} ({cause}). Check the URL, and that it is running."
                ) from None
            reply = getattr(error, "response", None)
            said = reply.get("message") if isinstance(reply, dict) else None
            detail = f": {quoted(str(said), self._secrets)}" if said else ""
            message = f"{failed} (HTTP {status}{detail}). {_CURES.get(status, '')}".rstrip()
            # A proxy's 400, as for plain HTTP at a TLS port, has no message of Grafana's.
            if status == HTTPStatus.BAD_REQUEST and said:
                raise RejectedError(message) from None
            raise UnavailableError(message) from None


def _find(get: Callable[[], Any]) -> Json | None:
    try:
        found: Json = _expect(dict, get())
    except GrafanaException as error:
        # Grafana hides that a thing is missing from one who might not see it. Creating it tells.
        if error.status_code in (HTTPStatus.NOT_FOUND, HTTPStatus.FORBIDDEN):
            return None
        raise
    return found


def _expect(kind: type, reply: Any) -> Any:
    """A proxy's login page comes with status 200."""
    if not isinstance(reply, kind):
        raise ConnectionError("this is not how Grafana answers")
    return reply
