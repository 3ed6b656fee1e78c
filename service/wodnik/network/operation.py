"""How the model says that the network is run: patterns, controls and rules."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wodnik.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Patterns:
    """All patterns end to end. Pattern 0 is the constant 1."""

    values: Floats
    length: Ints
    step: int
    start: int

    @cached_property
    def _first(self) -> Ints:
        return np.cumsum(self.length) - self.length

    @cached_property
    def extremes(self) -> tuple[Floats, Floats]:
        """Each pattern's least and greatest multiplier."""
        return (
            np.minimum.reduceat(self.values, self._first),
            np.maximum.reduceat(self.values, self._first),
        )

    @cached_property
    def means(self) -> Floats:
        return np.add.reduceat(self.values, self._first) / self.length

    def at(self, model_time: int) -> Floats:
        """Return each pattern's multiplier. Patterns repeat, before hour 0 as after it."""
        period: Ints = (model_time + self.start) // self.step % self.length
        return self.values.take(self._first + period)

    def until_change(self, model_time: int) -> int:
        return self.step - (model_time + self.start) % self.step


class Action(NamedTuple):
    """A command to a link. Without a setting, a pump runs at speed 1 and a valve opens wide."""

    link: int
    opens: bool
    setting: float | None = None


class Trigger(IntEnum):
    BELOW = 0
    ABOVE = 1
    TIME = 2
    CLOCK_TIME = 3


class Control(NamedTuple):
    number: int  # in the toolkit
    action: Action
    trigger: Trigger
    node: int
    threshold: float  # metres above the node, or seconds

    @property
    def is_timed(self) -> bool:
        return self.trigger >= Trigger.TIME


class Moment(NamedTuple):
    """A premise that holds for one instant: `SYSTEM CLOCKTIME = 2 AM`."""

    number: int
    on_clock: bool
    seconds: int


class Rule(NamedTuple):
    number: int
    then: tuple[Action | None, ...]  # None is an action that EPANET does nothing for
    otherwise: tuple[Action | None, ...]
    moments: tuple[Moment, ...]
    latest_time: int  # the greatest time since hour 0 that a premise names

    @property
    def actions(self) -> list[Action]:
        return [action for action in self.then + self.otherwise if action]
