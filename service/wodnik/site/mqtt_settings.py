"""The keys under [mqtt]."""

from typing import Annotated

from wodnik.site.keys import Section, accepted_by
from wodnik_connectors.payloads import TopicPattern
from wodnik_connectors.urls import parse_mqtt_url


class MqttSettings(Section):
    url: Annotated[str, accepted_by(parse_mqtt_url)]
    topic: Annotated[str, accepted_by(TopicPattern)] = "scada/{tag}"
    client_id: str | None = None
    username: str | None = None
