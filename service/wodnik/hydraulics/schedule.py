"""What the model does by the clock, repeated for ever and across daylight-saving changes."""

import math
from bisect import bisect_left
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from wodnik.network.model import Network
from wodnik.network.operation import Action, Moment, Rule, Trigger
from wodnik.site.clock import ModelClock
from wodnik.units import DAY, WEEK


class _Timer(NamedTuple):
    action: Action
    on_clock: bool
    seconds: int


class Schedule:
    """Times are UTC seconds. `AT TIME` fires once in EPANET; here it repeats with the cycle."""

    def __init__(self, network: Network, clock: ModelClock) -> None:
        self._network, self._clock = network, clock
        timed = [control for control in network.controls if control.is_timed]
        latest = [network.times.duration, *(rule.latest_time for rule in network.rules)]
        latest += [int(c.threshold) for c in timed if c.trigger == Trigger.TIME]
        self._cycle = DAY * max(1, math.ceil(max(latest) / DAY))
        timers = [
            _Timer(c.action, c.trigger == Trigger.CLOCK_TIME, int(c.threshold)) for c in timed
        ]
        # Of timers that fall together the last wins, and a cycle's end comes before its start.
        self._timers = sorted(
            [*_restarts(network), *timers], key=lambda timer: timer.seconds != self._cycle
        )
        self._paced_pumps = np.flatnonzero(network.links.speed_pattern).tolist()

    @property
    def start_clock(self) -> int:
        return self._clock.hour_zero % DAY

    def local_time(self, time: int) -> int:
        return self._clock.local(time)

    def model_time(self, time: int) -> int:
        return self._clock.model_time(self._clock.local(time))

    def cycle_time(self, time: int) -> int:
        return self.model_time(time) % self._cycle

    def steady_for(self, time: int, at_most: int) -> int:
        """Return how long it is until a pattern, a timer or the local clock next changes."""
        model_time = self.model_time(time)
        seconds = min(
            at_most,
            self._network.patterns.until_change(model_time),
            self._cycle - model_time % self._cycle,
            WEEK - model_time % WEEK,
            *(
                (DAY if timer.on_clock else self._cycle) - age
                for timer, age in zip(self._timers, self._ages(time), strict=True)
            ),
        )
        if self._jump(time, time + seconds):
            return bisect_left(range(seconds), True, key=lambda s: self._jump(time, time + s) != 0)
        return seconds

    def due(self, time: int, *, resumed: Collection[int] = ()) -> list[Action]:
        """Return the actions due now, in order, and all past ones of the `resumed` links."""
        skipped = max(0, self._jump(time - 1, time))
        due = [
            (age, timer.action)
            for timer, age in zip(self._timers, self._ages(time), strict=True)
            if age <= skipped or timer.action.link in resumed
        ]
        due.sort(key=lambda entry: -entry[0])
        return [*self._speeds(time), *(action for _, action in due)]

    def skipped_moments(self, time: int) -> list[tuple[Rule, Moment]]:
        """Return the rules' instants that the clock has just jumped over."""
        skipped = self._jump(time - 1, time)
        return [
            (rule, moment)
            for rule in (self._network.rules if skipped > 0 else ())
            for moment in rule.moments
            if (self.now(time, on_clock=moment.on_clock) - moment.seconds)
            % (DAY if moment.on_clock else self._cycle)
            < skipped
        ]

    def now(self, time: int, *, on_clock: bool) -> int:
        return self._clock.local(time) % DAY if on_clock else self.cycle_time(time)

    def _ages(self, time: int) -> list[int]:
        """Return how long ago each timer last fell due."""
        of_day, of_cycle = self.now(time, on_clock=True), self.now(time, on_clock=False)
        return [
            (of_day - t.seconds) % DAY if t.on_clock else (of_cycle - t.seconds) % self._cycle
            for t in self._timers
        ]

    def _jump(self, earlier: int, later: int) -> int:
        return self._clock.local(later) - self._clock.local(earlier) - (later - earlier)

    def _speeds(self, time: int) -> Iterator[Action]:
        multipliers = self._network.patterns.at(self.model_time(time))
        for pump in self._paced_pumps:
            speed = float(multipliers[self._network.links.speed_pattern[pump]])
            yield Action(pump, opens=speed > 0, setting=speed if speed > 0 else None)


def _restarts(network: Network) -> Iterator[_Timer]:
    """Put each link that only `AT TIME` moves back as the file has it when a cycle starts."""
    by_time = {c.action.link for c in network.controls if c.trigger == Trigger.TIME}
    by_time -= {c.action.link for c in network.controls if c.trigger != Trigger.TIME}
    by_time -= {a.link for rule in network.rules for a in rule.actions}
    for link in sorted(by_time):
        is_open, setting = bool(network.links.is_open[link]), float(network.links.setting[link])
        action = Action(link, is_open, setting if is_open and not math.isnan(setting) else None)
        yield _Timer(action, on_clock=False, seconds=0)
