"""What a parcel of water carries: one row of numbers, all of which mix by volume."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wodnik.arrays import Floats
from wodnik.units import HOUR, MICROGRAM_PER_LITRE

VOLUME = 0
CHLORINE = 1
CHLORINE_HIGH = 2  # what it would be if all water of unknown chlorine had held plenty
UNKNOWN = 3  # the share of water whose past the twin has not seen
AGE = 4
THM, PRECURSORS, THM_GROWTH, THM_RATE = range(5, 9)  # where a site has THM

# These count from the first column of their group.
OWN_DECAY, OWN_SHARE = range(2)  # the sources' own constants, and the share that has one
# The chlorine that an analyser last saw in the water, and the share that no booster has dosed since
GAUGED_CHLORINE, GAUGED_SHARE = range(2)

ABSENT = -1

# Neighbouring parcels merge if they differ by less than this in everything.
_SHARE = 0.005
_ALWAYS = {"volume": np.inf, "chlorine": 0.005, "chlorine_high": 0.005, "unknown": _SHARE}
_ALWAYS["age"] = 0.25 * HOUR
_THM = {"thm": 0.2 * MICROGRAM_PER_LITRE, "precursors": 1.0 * MICROGRAM_PER_LITRE}
_THM |= {"thm_growth": np.inf, "thm_rate": np.inf}
_OWN = {"own_decay": np.inf, "own_share": _SHARE}
_GAUGE = {"gauged_chlorine": np.inf, "gauged_share": _SHARE}


class Groups(NamedTuple):
    """The columns that a site may do without."""

    thm: bool
    own: int  # the first of its group, or `ABSENT`
    gauge: int  # likewise


@dataclass(frozen=True)
class Species:
    has_thm: bool = False
    has_own_decay: bool = False
    sources: tuple[str, ...] = ()  # whose share is carried
    is_gauged: bool = False  # an input analyser is downstream of the sources

    @cached_property
    def _columns(self) -> dict[str, float]:
        shares = {f"share of {source}": _SHARE for source in self.sources}
        thm, own = _THM if self.has_thm else {}, _OWN if self.has_own_decay else {}
        return _ALWAYS | thm | own | (_GAUGE if self.is_gauged else {}) | shares

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self._columns)

    @cached_property
    def merge_tolerance(self) -> Floats:
        return np.array(list(self._columns.values()))

    @cached_property
    def groups(self) -> Groups:
        return Groups(
            thm=self.has_thm,
            own=self.names.index("own_decay") if self.has_own_decay else ABSENT,
            gauge=self.names.index("gauged_chlorine") if self.is_gauged else ABSENT,
        )

    @property
    def constants(self) -> list[int]:
        """The columns that the site's settings give each source's water, but for its chlorine."""
        return [column for column, name in enumerate(self.names) if name in _THM | _OWN]

    @property
    def shares(self) -> slice:
        return slice(len(self.names) - len(self.sources), None)
