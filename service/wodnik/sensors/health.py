"""What is wrong with each sensor, if anything, and what the screens remember to tell that."""

from dataclasses import dataclass, replace
from enum import IntEnum, auto
from typing import Self

import numpy as np

from wodnik.arrays import Bools, Floats, Ints

NOBODY = -1


class Fault(IntEnum):
    """Why a reading is set aside. The first three have the places of `memory.FLAGS`."""

    NONE = 0
    QUALITY = auto()  # its sender flagged it
    CLOCK = auto()
    RANGE = auto()
    STUCK = auto()
    JUMP = auto()  # for one reading, until the next tells a spike from a real change
    STEP = auto()  # a level has moved by more than the tank can
    DRIFT = auto()
    DISPUTED = auto()  # by the checks behind it
    ABOVE_FEED = auto()


REASONS = [fault.name.lower() if fault else None for fault in Fault]  # as users read them


@dataclass(frozen=True, eq=False)
class Health:
    """Arrays by sensor, but for `peak_chlorine`."""

    fault: Ints
    error: Floats  # of a level at its step, or of a disputed input as the checks had it
    behind: Ints  # the disputed input that a check spoke against, or `NOBODY`
    residual: Floats  # at the last reading
    missed: Floats  # what the model says has happened while a reading stayed the same
    creeping_since: Floats  # when the residual last was as usual, and NaN if it has leapt since
    blip: Ints  # readings in a row that were far off
    blip_value: Floats  # the first of them
    blip_leap: Floats  # to that from the reading before
    spiked_at: Floats
    gained: Floats  # how far a level has lately risen beyond what was predicted
    trend: Floats  # how much of that comes in an interval
    peak_chlorine: Floats  # lately: at each source whose share is carried, and last anywhere

    @classmethod
    def sound(cls, sensors: int, *, sources: int) -> Self:
        none, zeros = np.zeros(sensors, np.int64), np.zeros(sensors)
        never = zeros + np.nan
        return cls(
            fault=none,
            error=zeros,
            behind=none + NOBODY,
            residual=never,
            missed=zeros,
            creeping_since=never,
            blip=none,
            blip_value=never,
            blip_leap=never,
            spiked_at=never,
            gained=zeros,
            trend=zeros,
            peak_chlorine=np.zeros(sources + 1),
        )

    @property
    def aside(self) -> Bools:
        aside: Bools = self.fault != Fault.NONE
        return aside

    def has(self, fault: Fault) -> Bools:
        found: Bools = self.fault == fault
        return found

    def finding(self, fault: Fault, *, at: Bools, cleared: Bools | bool = False) -> Self:
        """Give this fault to sensors `at` that have none, and lift it where it is `cleared`."""
        faults = np.where(self.has(fault) & cleared, Fault.NONE, self.fault)
        return replace(self, fault=np.where(at & ~self.aside, fault, faults))
