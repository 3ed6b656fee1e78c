"""The keys of site.toml. Amounts are written with their units and held in SI."""

import re
from contextlib import suppress
from datetime import date, datetime, time
from typing import Annotated, Any, Literal, NamedTuple, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    StrictInt,
    ValidationInfo,
    field_validator,
    model_validator,
)

from wodnik.site.calendar import Holidays, parse_holidays
from wodnik.site.keys import Section, accepted_by, amount_of, whole_seconds
from wodnik.site.mqtt_settings import MqttSettings
from wodnik.site.web_settings import WebSettings
from wodnik.units import (
    DAY,
    HOUR,
    MICROGRAM_PER_LITRE,
    MINUTE,
    Dimension,
    parse_amount,
)
from wodnik_connectors.errors import suggestion
from wodnik_connectors.urls import parse_grafana_url, parse_influx_url

LONGEST_HORIZON = 7 * DAY
_CENTURY = 36_500 * DAY


def time_zone(name: object) -> ZoneInfo:
    known = available_timezones()
    if name not in known:
        cure = suggestion(str(name), known) or ' Write it as in "Europe/Warsaw".'
        raise ValueError(f'there is no time zone "{name}".{cure}')
    return ZoneInfo(str(name))


class WallDecay(NamedTuple):
    """The unit chooses the law: first order, order zero, or a lumped constant."""

    dimension: Dimension
    value: float


def _wall_decay(value: object) -> WallDecay:
    for dimension in (Dimension.VELOCITY, Dimension.WALL_FLUX, Dimension.RATE):
        with suppress(ValueError):
            if (amount := parse_amount(str(value), dimension)) >= 0:
                return WallDecay(dimension, amount)
    raise ValueError(
        f'"{value}" must be a positive amount such as "0.1 m/day" (first order), '
        '"50 mg/m2/day" (order zero) or "0.5/day" (lumped).'
    )


def _start(value: object) -> datetime:
    if isinstance(value, str):
        with suppress(ValueError):
            return datetime.fromisoformat(value)
    if isinstance(value, datetime):
        return value
    if isinstance(value, date):
        return datetime.combine(value, time())
    raise ValueError(f'"{value}" must be a date and time such as 2026-01-05T00:00:00.')


def _id(value: object) -> object:
    return str(value) if type(value) is int else value


def _bare_zero(value: object) -> object:
    return "0s" if str(value) == "0" else value


Head = Annotated[float, amount_of(Dimension.HEAD)]
Concentration = Annotated[float, amount_of(Dimension.CONCENTRATION)]
Rate = Annotated[float, amount_of(Dimension.RATE, most=0.01)]
SecondOrderRate = Annotated[float, amount_of(Dimension.SECOND_ORDER_RATE)]
Temperature = Annotated[float, amount_of(Dimension.TEMPERATURE, least=-1, most=60)]
Fraction = Annotated[float, amount_of(Dimension.RATIO, most=1)]


class SupplySettings(Section):
    required_pressure: Annotated[float, amount_of(Dimension.HEAD, least=0.1, most=200)] = 14.0
    minimum_pressure: Head | None = None
    maximum_pressure: Head = 100.0

    @property
    def least_pressure(self) -> float:
        return self.required_pressure if self.minimum_pressure is None else self.minimum_pressure


class TelemetrySettings(Section):
    time_format: str | None = None
    time_column: str | None = None
    tag_column: str | None = None
    value_column: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None


class ChlorineSettings(Section):
    bulk_decay: Rate | None = None
    wall_decay: Annotated[WallDecay, PlainValidator(_wall_decay)] | None = None
    minimum: Concentration = 0.1
    warm_up: Annotated[int, whole_seconds(0, 60 * DAY)] = 3 * DAY
    temperature: Temperature | None = None
    reference_temperature: Temperature = 20.0
    temperature_factor: float = Field(default=1.07, ge=1, le=1.3)


class ThmSettings(Section):
    """The limit, and the constants of any source that has none of its own."""

    limit: Concentration = 100 * MICROGRAM_PER_LITRE
    growth: Rate | None = None
    rate: SecondOrderRate | None = None
    ceiling: Concentration | None = None


class SourceSettings(Section):
    chlorine: Concentration | None = None
    bulk_decay: Rate | None = None
    reference_temperature: Temperature | None = None
    thm: Concentration | None = None
    thm_growth: Rate | None = None
    thm_rate: SecondOrderRate | None = None
    thm_ceiling: Concentration | None = None


class BoosterSettings(Section):
    setpoint: Concentration | None = None
    dose: Concentration | None = None
    feed: Annotated[float, amount_of(Dimension.MASS_FLOW)] | None = None

    @model_validator(mode="after")
    def _has_one_mode(self) -> Self:
        if len(self.model_fields_set) != 1:
            raise ValueError("give exactly one of setpoint, dose and feed.")
        return self


class TankSettings(Section):
    mixing: (
        Literal["complete", "two_compartment", "three_compartment", "fifo", "lifo", "short_circuit"]
        | None
    ) = None
    low: Head | None = None
    high: Head | None = None
    inlet_fraction: Fraction | None = None
    dead_fraction: Fraction | None = None
    bypass_fraction: Fraction | None = None

    @model_validator(mode="after")
    def _has_its_fractions(self) -> Self:
        needed = {
            "two_compartment": {"inlet_fraction"},
            "three_compartment": {"inlet_fraction", "dead_fraction"},
            "short_circuit": {"bypass_fraction"},
        }.get(self.mixing or "", set())
        if self.low is not None and self.high is not None and self.low >= self.high:
            raise ValueError("low must be under high.")
        if self.model_fields_set - {"mixing", "low", "high"} != needed:
            if self.mixing is None:
                raise ValueError("a fraction needs a mixing model. Give mixing.")
            takes = " and ".join(sorted(needed)) or "no fraction"
            raise ValueError(f'mixing = "{self.mixing}" takes {takes}.')
        if self.inlet_fraction == 0 or (self.inlet_fraction or 0) + (self.dead_fraction or 0) > 1:
            raise ValueError("inlet_fraction must be over 0, and the fractions at most 1 in all.")
        return self


class AlarmSettings(Section):
    on_delay: StrictInt = Field(default=3, ge=0, le=10_000)
    deadband: Annotated[float, amount_of(Dimension.RATIO, most=0.9)] = 0.2


class ForecastSettings(Section):
    horizon: Annotated[int, whole_seconds(0, LONGEST_HORIZON), BeforeValidator(_bare_zero)] = DAY
    every: Annotated[int, whole_seconds(1, 6 * HOUR)] = HOUR // 4

    @model_validator(mode="after")
    def _reaches_the_next(self) -> Self:
        if 0 < self.horizon < max(self.every, HOUR):
            raise ValueError("horizon must be at least 1h and at least every, or 0 for none.")
        return self


class RetentionSettings(Section):
    readings: Annotated[int, whole_seconds(DAY, _CENTURY)] = 90 * DAY
    alarms: Annotated[int, whole_seconds(DAY, _CENTURY)] = 730 * DAY


class InfluxSettings(Section):
    url: Annotated[str, accepted_by(parse_influx_url)]
    bucket: str = Field(default="wodnik", min_length=1)
    org: str | None = None
    username: str | None = None
    network_interval: Annotated[int, whole_seconds(1, 7 * DAY)] = HOUR


class GrafanaSettings(Section):
    url: Annotated[str, accepted_by(parse_grafana_url)]
    influx_url: Annotated[str, accepted_by(parse_influx_url)] | None = None


def _topic_root(topic: str) -> str:
    if not re.fullmatch(r"[^/+#${}]+(/[^/+#{}]+)*", topic) or not topic.isprintable():
        raise ValueError('write it like "wodnik/alarms", with no wildcard and no empty level.')
    return topic


def _destination_name(name: str) -> str:
    if not re.fullmatch(r"[a-z][a-z0-9_]*", name):
        raise ValueError(
            'the name goes into a variable\'s, so write it like "duty_phone": a to z, digits and _.'
        )
    return name


class NotifySettings(Section):
    via: Literal["webhook", "mqtt", "apprise"]
    severity: Literal["low", "medium", "high"] = "medium"
    repeat: Annotated[int, whole_seconds(MINUTE, DAY)] | None = None
    topic: Annotated[str, AfterValidator(_topic_root)] = "wodnik/alarms"

    @model_validator(mode="after")
    def _has_no_idle_topic(self) -> Self:
        if "topic" in self.model_fields_set and self.via != "mqtt":
            raise ValueError('topic is only for via = "mqtt".')
        return self


class Settings(Section):
    network: str
    name: str | None = Field(default=None, min_length=1)
    sensors: str | None = None
    encoding: str | None = None
    timezone: Annotated[ZoneInfo, PlainValidator(time_zone)] = ZoneInfo("UTC")
    holidays: Annotated[Holidays, PlainValidator(parse_holidays)] | None = None
    interval: Annotated[int, whole_seconds(1, HOUR)] = 300
    late_window: Annotated[int, whole_seconds(0, 7 * DAY)] = DAY
    start: Annotated[datetime, PlainValidator(_start)] | None = None
    closed: tuple[Annotated[str, BeforeValidator(_id)], ...] = ()
    supply: SupplySettings = SupplySettings()
    telemetry: TelemetrySettings = TelemetrySettings()
    chlorine: ChlorineSettings = ChlorineSettings()
    thm: ThmSettings = ThmSettings()
    source: dict[str, SourceSettings] = Field(default={})
    booster: dict[str, BoosterSettings] = Field(default={})
    tank: dict[str, TankSettings] = Field(default={})
    alarms: AlarmSettings = AlarmSettings()
    forecast: ForecastSettings = ForecastSettings()
    retention: RetentionSettings = RetentionSettings()
    mqtt: MqttSettings | None = None
    influx: InfluxSettings | None = None
    grafana: GrafanaSettings | None = None
    notify: dict[Annotated[str, AfterValidator(_destination_name)], NotifySettings] = Field(
        default={}
    )
    web: WebSettings | None = None

    @field_validator("notify")
    @classmethod
    def _has_its_broker(
        cls, notify: dict[str, NotifySettings], info: ValidationInfo
    ) -> dict[str, NotifySettings]:
        # A table with a mistake of its own is not in `data` at all.
        if info.data.get("mqtt", True) is None and any(n.via == "mqtt" for n in notify.values()):
            raise ValueError('via = "mqtt" uses the broker under [mqtt]. Add that table.')
        return notify


def keys_of(place: tuple[Any, ...]) -> list[str]:
    """Return the keys that the table at this place in the file may have."""
    section: Any = Settings
    for key in place:
        if key in section.model_fields:  # any other key is an element's ID
            annotation = section.model_fields[key].annotation
            candidates = (annotation, *getattr(annotation, "__args__", ()))
            tables = [c for c in candidates if hasattr(c, "model_fields")]
            section = tables[0] if tables else section
    return list(section.model_fields)
