"""The keys under [mqtt]."""

from typing import Annotated, Literal, Self

from pydantic import (
    BeforeValidator,
    PlainValidator,
    ValidationInfo,
    field_validator,
    model_validator,
)

from wodnik.site.keys import FileName, Section, accepted_by
from wodnik_connectors.payloads import Shape, TopicPattern
from wodnik_connectors.payloads.shape import JsonPath
from wodnik_connectors.sparkplug.topics import check_scope, messages_of
from wodnik_connectors.urls import parse_mqtt_url

_Path = Annotated[str, accepted_by(JsonPath)]
_Scope = Annotated[str, accepted_by(check_scope)]
_FOR_JSON = {"value_path", "time_path", "quality_path", "tag_path", "good_quality"}


def _one_or_more(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _quality(value: object) -> object:
    if not isinstance(value, str | int) or (isinstance(value, int) and abs(value) >= 2**32):
        raise ValueError('list the words or codes that mean good, such as [0] or ["OK"].')
    return value


def _version(value: object) -> str:
    return str(value).removesuffix(".0")


_Quality = Annotated[int | str, PlainValidator(_quality)]


class MqttSettings(Section):
    url: Annotated[str, accepted_by(parse_mqtt_url)]
    version: Annotated[Literal["3.1.1", "5"], BeforeValidator(_version)] = "3.1.1"
    client_id: str | None = None
    username: str | None = None
    ca_file: FileName | None = None
    certificate_file: FileName | None = None
    key_file: FileName | None = None
    value_path: _Path | None = None
    time_path: _Path | None = None
    quality_path: _Path | None = None
    tag_path: _Path | None = None
    good_quality: Annotated[tuple[_Quality, ...], BeforeValidator(_one_or_more)] = ()
    topic: str = "scada/{tag}"  # after the paths, which say whether it needs a tag
    sparkplug: Annotated[tuple[_Scope, ...], BeforeValidator(_one_or_more)] = ()

    @property
    def shape(self) -> Shape:
        return Shape(
            value=self.value_path, time=self.time_path, quality=self.quality_path, tag=self.tag_path
        )

    @property
    def topics(self) -> TopicPattern | None:
        """Return those of plain and JSON payloads. With Sparkplug, there are none by default."""
        if self.sparkplug and "topic" not in self.model_fields_set:
            return None
        return TopicPattern(self.topic, needs_tag=False)

    @property
    def subscriptions(self) -> list[str]:
        plain = [self.topics.subscription] if self.topics else []
        return [*plain, *map(messages_of, self.sparkplug)]

    @field_validator("topic")
    @classmethod
    def _gives_the_tag(cls, topic: str, info: ValidationInfo) -> str:
        # A path with a mistake of its own is not in `data` at all.
        paths = [info.data.get(key, "{tag}") for key in ("value_path", "tag_path")]
        TopicPattern(topic, needs_tag=paths[1] is None and "{tag}" not in (paths[0] or ""))
        return topic

    @model_validator(mode="after")
    def _uses_its_paths(self) -> Self:
        self.shape  # noqa: B018 (it raises if they do not go together)
        if self.topics is None and (idle := sorted(self.model_fields_set & _FOR_JSON)):
            raise ValueError(f"{idle[0]} is for JSON payloads. Give their topic, or leave it out.")
        return self

    @model_validator(mode="after")
    def _uses_its_certificates(self) -> Self:
        if self.key_file and not self.certificate_file:
            raise ValueError("key_file needs the certificate_file that it belongs to.")
        if (self.ca_file or self.certificate_file) and parse_mqtt_url(self.url).scheme != "mqtts":
            raise ValueError("certificates are for TLS. Start the url with mqtts://.")
        return self
