"""The destinations that a site names, each with its way of sending a notice."""

import json
from collections.abc import Callable, Iterator
from datetime import timedelta
from typing import TYPE_CHECKING

from wodnik.alarms.alarm import Severity
from wodnik.runtime.dispatcher import Destination
from wodnik.runtime.notice import Chronicle, News, Notice, Route
from wodnik.runtime.notice_wording import as_annotation, as_message
from wodnik.runtime.secrets import Secrets, url_variable
from wodnik.runtime.subscription import announcer
from wodnik.site.load import Site
from wodnik_connectors.errors import InputError
from wodnik_connectors.grafana.names import site_uid
from wodnik_connectors.webhook import Webhook

if TYPE_CHECKING:
    from wodnik_connectors.messaging import Tone

Send = Callable[[Notice], None]


def destinations(site: Site, secrets: Secrets) -> Iterator[Destination]:
    """Raises `InputError`, and contacts no server."""
    for name, own in site.settings.notify.items():
        if own.via == "mqtt":
            send = _to_broker(site, secrets, own.topic)
        else:
            variable = url_variable(name)
            if (url := secrets.notify_urls.get(variable)) is None:
                raise InputError(
                    f"[notify.{name}] has no URL. Set {variable} in the environment, or "
                    f"{variable}_FILE to a file that holds it."
                )
            try:
                send = _to_webhook(url) if own.via == "webhook" else _to_people(site, url)
            except InputError as error:
                raise InputError(f"{variable}: {error}") from None
        route = Route(Severity(own.severity), timedelta(seconds=own.repeat) if own.repeat else None)
        yield Destination(f"notify.{name}", route, send, is_person=own.via == "apprise")
    if grafana := site.settings.grafana:
        yield Destination("grafana", Chronicle(), _to_grafana(grafana.url, secrets))


def _to_grafana(url: str, secrets: Secrets) -> Send:
    from wodnik_connectors.grafana.server import Grafana

    grafana = Grafana(url, token=secrets.needed_grafana_token())

    def send(notice: Notice) -> None:
        alarm = notice.alarm
        # The dashboards ask by severity, so one that is withdrawn leaves them.
        grade = News.WITHDRAWN if notice.event == News.WITHDRAWN else alarm.severity
        grafana.annotate(
            [site_uid(notice.site), f"alarm-{alarm.id}"],
            tags=["wodnik", alarm.kind, grade],
            text=as_annotation(notice),
            start=int(alarm.raised.timestamp()),
            end=int((alarm.cleared or alarm.raised).timestamp()),
        )

    return send


def _to_webhook(url: str) -> Send:
    webhook = Webhook(url)
    return lambda notice: webhook.post(json.loads(notice.model_dump_json()))


def _to_broker(site: Site, secrets: Secrets, root: str) -> Send:
    broker = announcer(site, secrets)

    def send(notice: Notice) -> None:
        # No name from the model or the tag list is in the topic: it could hold "/", "+" or "#".
        topic = f"{root}/{notice.alarm.kind}/{notice.alarm.id}"
        broker.announce(topic, notice.model_dump_json(), stands=notice.alarm.active)

    return send


def _to_people(site: Site, url: str) -> Send:
    from wodnik_connectors.messaging import MessageService

    service = MessageService(url)

    def send(notice: Notice) -> None:
        title, body = as_message(notice, site.settings.timezone)
        service.send(title, body, tone=_tone(notice), message_id=notice.id)

    return send


def _tone(notice: Notice) -> "Tone":
    if notice.event == News.CLEARED:
        return "success"
    if notice.event in (News.ACKNOWLEDGED, News.WITHDRAWN):
        return "info"
    return "failure" if notice.alarm.severity == Severity.HIGH else "warning"
