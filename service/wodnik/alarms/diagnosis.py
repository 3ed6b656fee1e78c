"""What an alarm says of its cause."""

from dataclasses import dataclass
from enum import StrEnum


class Cause(StrEnum):
    """Each has its own element, and its own measure of size."""

    SENSOR = "sensor"  # a tag, which reads too high by so much of its own unit
    LEAK = "leak"  # a pipe, which loses so many m³/s
    SHUT = "shut"  # a valve or a pipe, which should carry so many m³/s
    THROTTLED = "throttled"  # a valve or a pipe, with so much added to its loss coefficient
    PUMP = "pump"  # a pump, which lifts as it would at this share of its speed


@dataclass(frozen=True, kw_only=True)
class Explanation:
    """`probability` is that of this cause at the element, or within a short walk of it."""

    cause: Cause
    element: str
    size: float
    probability: float
    hourly: bool = False  # a level's error grows by `size` in each hour


@dataclass(frozen=True, kw_only=True)
class Diagnosis:
    """The likeliest explanation comes first. There is none if nothing fits the readings."""

    explanations: tuple[Explanation, ...] = ()
    conclusive: bool = False  # the sensors can tell the first from the others
    area: tuple[str, ...] = ()  # the links to search for it, likeliest first; none for a sensor
    length: float = 0.0  # of the whole search area, of which `area` may list only a part
    evidence: float = 0.0  # how far the first stands out of the noise, in standard deviations
    summary: str = ""  # all this in a few sentences


def with_diagnosis(message: str, diagnosis: Diagnosis | None) -> str:
    return f"{message} {diagnosis.summary}" if diagnosis else message
