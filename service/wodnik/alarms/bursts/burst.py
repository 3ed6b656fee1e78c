"""What is remembered of one burst."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from wodnik.alarms.causes.history import HOURS
from wodnik.alarms.causes.inquiry import Known
from wodnik.alarms.causes.window import Window
from wodnik.arrays import Floats, Ints
from wodnik.units import DAY


@dataclass(frozen=True, eq=False, kw_only=True)
class Burst:
    """It is kept after its repair, for as long as the history shows it."""

    zone: int
    absent: int  # a time at which it was not there, or too small to see
    present: int  # a time from which it was
    found: int
    flow: float
    flows: Floats  # by hour of the history
    peak: float
    pipes: Ints  # where it may be
    weights: Floats
    evidence: float = 0.0  # that those rest on, in standard deviations
    in_pressures: bool = False  # whether they can follow its size
    night_flow: float | None  # of its zone, without any burst that is known

    @property
    def is_slow(self) -> bool:
        return self.present - self.absent > DAY

    def an_hour_on(self) -> Self:
        return replace(self, flows=np.append(self.flows[1 - HOURS :], self.flow))

    def running_at(self, flow: float, hours: int) -> Self:
        """Return it with this flow, now and in the last so many hours."""
        flows = self.flows.copy()
        flows[max(len(flows) - hours, 0) :] = flow
        return replace(self, flow=flow, flows=flows, peak=max(self.peak, flow))

    def over(self, window: Window, doubt: float) -> Known:
        """`doubt` is a share of its peak flow."""
        past, now = window.past(self.flows), window.lately(self.flows, np.array(self.flow)).mean()
        before = past.mean() if len(past) else 0.0
        most = self.peak if self.flow else max(now, before)
        return Known(self.pipes, self.weights, float(before), float(now), float(doubt * most))
