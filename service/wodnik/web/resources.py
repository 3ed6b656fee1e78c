"""What the HTTP API tells of the twin. Null is not known, and never a guess."""

from datetime import datetime
from enum import StrEnum
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from wodnik.alarms.alarm import Severity
from wodnik.alarms.diagnosis import Cause
from wodnik.site.sensor import Quantity, Role
from wodnik.web.verdicts import Verdict

Metres = Annotated[float | None, Field(description="m")]
Flow = Annotated[float | None, Field(description="L/s")]


class Refusal(BaseModel):
    detail: str


_REFUSAL = {
    "description": "A refusal",
    "content": {"application/json": {"schema": Refusal.model_json_schema()}},
}
REFUSALS: dict[int | str, dict[str, Any]] = {"4XX": _REFUSAL, 503: _REFUSAL}


class Status(BaseModel):
    site: str
    timezone: str
    simulated: bool = Field(description="It is the demo.")
    launched: datetime = Field(description="The network may differ from one launch to the next.")
    clock: datetime = Field(description="The time by the service's clock.")
    time: datetime | None = Field(description="The end of the last interval that was stepped.")
    interval: int = Field(description="Seconds.")
    is_current: bool = Field(description="False while the twin starts or is behind the clock.")
    broker_connected: bool
    last_reading: datetime | None = Field(description="The newest stored, stepped through or not.")
    forecast_made: datetime | None
    revision: str = Field(description="It changes with any value, forecast or alarm.")


class Extreme(BaseModel):
    """Among the nodes with customers."""

    value: float | None
    node: str | None
    unknown: int = Field(description="How many of them have no known value, and may be worse.")


class Overview(BaseModel):
    time: datetime
    solved: bool = Field(description="The hydraulics have a solution.")
    supply: Annotated[float | None, Field(description="From all sources, in L/s.")]
    lowest_pressure: Extreme = Field(description="m")
    lowest_chlorine: Extreme = Field(description="mg/L")
    highest_thm: Extreme = Field(description="ug/L")
    highest_age: Extreme = Field(description="h")
    times: list[datetime] = Field(description="Those that have a map, past and forecast.")


class Layer(StrEnum):
    PRESSURE = "pressure"
    CHLORINE = "chlorine"
    THM = "thm"
    AGE = "age"
    SOURCE = "source"
    VELOCITY = "velocity"
    DEVIATION = "deviation"


class Nodes(BaseModel):
    """A list for each attribute, all in one order."""

    id: list[str]
    kind: list[Literal["junction", "reservoir", "tank"]]
    x: list[float]
    y: list[float]
    has_customers: list[bool]


class Links(BaseModel):
    """A list for each attribute, all in one order. `start` and `end` count among the nodes."""

    id: list[str]
    kind: list[Literal["pipe", "pump", "valve"]]
    start: list[int]
    end: list[int]
    diameter: list[float] = Field(description="m")
    bends: dict[int, list[tuple[float, float]]] = Field(description="By the number of the link.")


class Limit(BaseModel):
    low: float | None = None
    high: float | None = None


class Network(BaseModel):
    nodes: Nodes
    links: Links
    sources: list[str] = Field(description="The nodes at which water enters.")
    is_schematic: bool = Field(description="The model has no coordinates, so these are made up.")
    layers: dict[Layer, Limit] = Field(description="Those that the site models, with any limits.")


class Map(BaseModel):
    time: datetime
    is_forecast: bool
    layer: Layer
    unit: str
    of: Literal["nodes", "links", "sensors"]
    values: list[float | None] = Field(
        description="In the order of /network or of /sensors. For `source`, the main source's "
        "share. For `deviation`, the residual over the tolerance."
    )
    sources: list[str | None] | None = Field(description="For `source`: each node's main one.")
    unsupplied: list[int] = Field(description="The nodes that no water reaches, by number.")


class Health(StrEnum):
    OK = "ok"
    OUT_OF_TOLERANCE = "out_of_tolerance"
    NOT_COMPARED = "not_compared"
    OVERDUE = "overdue"
    SILENT = "silent"
    SET_ASIDE = "set_aside"


class SensorRow(BaseModel):
    """Values are in the sensor's unit."""

    tag: str
    quantity: Quantity
    element: str
    on: Literal["node", "link"]
    role: Role
    unit: str
    time: datetime = Field(description="Of the step that the row tells of.")
    health: Health
    set_aside: str | None = Field(description="Why screening does not believe it.")
    last_heard: datetime | None
    measured: float | None = Field(description="The last reading, for as long as it stands.")
    modelled: float | None = Field(description="Only where the model is trusted.")
    residual: float | None = Field(description="Measured less modelled, at that reading.")
    tolerance: float | None
    verdict: Verdict | None = Field(description="Of Theil's shares, over the last seven days.")
    bias: float | None
    rmse: float | None
    bias_share: float | None
    variance_share: float | None
    covariance_share: float | None


class TankRow(BaseModel):
    id: str
    time: datetime
    level: Metres
    is_measured: bool = Field(description="A sound reading stands behind the level.")
    min_level: Metres
    max_level: Metres
    low: Metres
    high: Metres
    volume: Annotated[float | None, Field(description="m³")]
    inflow: Flow
    chlorine: Annotated[float | None, Field(description="mg/L")]
    age: Annotated[float | None, Field(description="h")]


class ZoneRow(BaseModel):
    """`unmetered` is the inflow less storage and metered use, and `estimated` the model's."""

    id: str
    time: datetime
    inflow: Flow
    storage: Flow
    metered: Flow
    unmetered: Flow
    estimated: Flow


class SeriesRow(BaseModel):
    """A row with no value stands for a time in which the twin did not run."""

    time: datetime
    measured: float | None = None
    modelled: float | None = None
    tolerance: float | None = None
    forecast: float | None = None
    set_aside: str | None = None
    unit: str


class Place(BaseModel):
    on: Literal["node", "link"]
    element: str


class Explanation(BaseModel):
    cause: Cause = Field(description="More causes may come.")
    element: str = Field(description="A sensor's tag, or a link.")
    place: Place | None
    size: float = Field(
        description="A sensor's error, a leak's flow, the flow that a shut link should carry, the "
        "loss coefficient that throttling adds, or the share of its speed that a pump shows."
    )
    unit: str
    hourly: bool = Field(description="A level's error grows by `size` in each hour.")
    probability: float = Field(description="Of this cause, at the element or close to it.")
    action: dict[str, str] | None = Field(
        description="For a scenario: the leak runs on, or the link or the pump is out of service."
    )


class Diagnosis(BaseModel):
    summary: str
    conclusive: bool = Field(description="The sensors can tell the first from the others.")
    explanations: list[Explanation] = Field(description="Likeliest first. None may fit.")
    area: list[str] = Field(description="The links to search, likeliest first.")
    length: float = Field(description="Of the whole area in m, of which `area` may list a part.")


class AlarmRow(BaseModel):
    id: str
    kind: str = Field(description="A prediction's starts with `predicted_`. More kinds will come.")
    severity: Severity
    subject: str
    message: str
    raised: datetime
    cleared: datetime | None
    expected: datetime | None = Field(description="Set on a prediction: when it will come about.")
    acknowledged: datetime | None
    shelved_until: datetime | None
    found_late: bool
    withdrawn: bool
    in_doubt: bool = Field(description="The latest forecast does not have this prediction.")
    suspect: str | None
    suspect_place: Place | None
    diagnosis: Diagnosis | None
    nodes: list[str] = Field(description="With `links` and `sensors`: where it is, if anywhere.")
    links: list[str]
    sensors: list[str]


class TrailRow(BaseModel):
    time: datetime
    alarm: str | None = Field(description="With `kind` and `subject`: the alarm, if it is of one.")
    kind: str | None
    subject: str | None
    action: str
    who: str | None = Field(description="Null is the twin.")
    note: str


class Uploaded(BaseModel):
    readings: int = Field(description="Stored, or there already.")
    first: datetime
    last: datetime
    notes: list[str] = Field(description="What was left out or assumed, and why.")
