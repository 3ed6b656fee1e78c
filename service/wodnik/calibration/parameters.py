"""What a calibration may change."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum


class Kind(StrEnum):
    """A value is a change from the model, unless it says otherwise."""

    ROUGHNESS = "roughness"  # log of the friction factor; a pipe's is the sum of all that hold it
    LOSS = "valve loss"  # log of the coefficient itself; the link is open
    SHUT = "status"  # 1, and never free
    BORE = "diameter"  # log
    SETTING = "valve setting"  # m
    PUMP_HEAD = "pump head"  # log of a factor on the curve's heads
    PUMP_FLOW = "pump flow"
    SPREAD = "demand"  # log of a factor on some nodes, before their zone is scaled back
    DATUM = "datum"  # m, of a sensor that is compared
    HEAD = "head"  # m, of a tank or reservoir: the datum of its sensors, if it has any
    BULK = "bulk decay"  # these are logs of factors, which multiply as those of roughness do
    WALL = "wall decay"
    THM = "THM formation"
    THM_CEILING = "THM ceiling"


@dataclass(frozen=True)
class Parameter:
    """`members` are links, nodes or sensors, as its kind has it."""

    kind: Kind
    name: str
    members: tuple[int, ...]
    spread: float  # of the prior: a standard deviation
    usual: float = 0.0
    low: float = -math.inf
    high: float = math.inf
    is_wild: bool = False  # mostly right, and now and then far out: the prior has long tails
    is_detail: bool = False  # one of many, of which only the most telling are fitted

    def __hash__(self) -> int:
        return hash((self.kind, self.name))


Values = Mapping[Parameter, float]
