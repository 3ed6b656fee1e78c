"""The keys under [mqtt]."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, model_validator

from wodnik.site.keys import FileName, Section, accepted_by
from wodnik_connectors.payloads import TopicPattern
from wodnik_connectors.urls import parse_mqtt_url


def _version(value: object) -> str:
    return str(value).removesuffix(".0")


class MqttSettings(Section):
    url: Annotated[str, accepted_by(parse_mqtt_url)]
    version: Annotated[Literal["3.1.1", "5"], BeforeValidator(_version)] = "3.1.1"
    client_id: str | None = None
    username: str | None = None
    ca_file: FileName | None = None
    certificate_file: FileName | None = None
    key_file: FileName | None = None
    topic: Annotated[str, accepted_by(TopicPattern)] = "scada/{tag}"

    @model_validator(mode="after")
    def _uses_its_certificates(self) -> Self:
        if self.key_file and not self.certificate_file:
            raise ValueError("key_file needs the certificate_file that it belongs to.")
        if (self.ca_file or self.certificate_file) and parse_mqtt_url(self.url).scheme != "mqtts":
            raise ValueError("certificates are for TLS. Start the url with mqtts://.")
        return self
