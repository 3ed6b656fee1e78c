"""What each sensor last said, its rhythm, and so for how long a reading stands."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import zip_longest
from typing import NamedTuple, Self

import numpy as np

from wodnik.arrays import Bools, Floats, Ints
from wodnik.sensors.roster import Roster
from wodnik.units import DAY, WEEK
from wodnik_connectors.readings import Reading

FLAGS = (None, "quality", "clock")
_GAPS_UNTIL_SILENT = 3
_REMEMBERED = 100  # readings
_IRREGULAR = 0.05
_WELL_KNOWN = 48  # readings


@dataclass(frozen=True, eq=False)
class Memory:
    """Arrays by sensor. NaN is what a sensor has never told."""

    time: Floats
    value: Floats  # in SI
    flag: Ints  # its place in `FLAGS`
    count: Ints
    usual_gap: Floats
    longest_gap: Floats  # it fades over a week
    long_gaps: Floats  # the share of gaps that are far from the usual
    same: Ints  # readings in a row with the latest value
    added: Floats  # to the table, if that was after the start

    @classmethod
    def empty(cls, size: int) -> Self:
        never, none = np.full(size, np.nan), np.zeros(size, np.int64)
        return cls(never, never, none, none, never, np.zeros(size), np.zeros(size), none, never)

    def quiet_since(self, started: int) -> Floats:
        """Return when each sensor was last heard, or else since when it has been listened for."""
        return np.where(self.count > 0, self.time, np.fmax(self.added, started))

    def hearing(self, roster: Roster, readings: Iterable[Reading]) -> Self:
        """Return the memory after these readings, whatever their order and however often given."""
        by_sensor: dict[int, list[tuple[float, int, float]]] = {}
        for tag, time, value, flag in readings:
            number = roster.number.get(tag)
            if number is not None and (flag or math.isfinite(value)):
                value = roster.sensors[number].to_si(value) if math.isfinite(value) else math.nan
                by_sensor.setdefault(number, []).append(
                    (time.timestamp(), FLAGS.index(flag), value)
                )
        memory, numbers = self, list(by_sensor)
        for batch in zip_longest(*map(sorted, by_sensor.values()), fillvalue=(-math.inf, 0, 0.0)):
            heard = np.full((len(roster), 3), -np.inf)
            heard[numbers] = batch
            memory = memory._after(*heard.T)
        return memory

    def _after(self, time: Floats, flag: Floats, value: Floats) -> Self:
        new = time > np.nan_to_num(self.time, nan=-np.inf, neginf=-np.inf)
        gap = np.where(new, time - self.time, np.nan)
        has_gap = np.isfinite(gap)
        rate = 1 / np.clip(self.count, 1, _REMEMBERED)
        # An outage must not pass for the rhythm, so a long gap counts as twice the usual at most.
        towards = np.minimum(gap, 2 * self.usual_gap) - self.usual_gap
        usual = np.where(self.count == 1, gap, self.usual_gap + np.maximum(rate, 0.1) * towards)
        # A logger may miss a reading, but only a report by exception comes early.
        is_odd = (gap > 2.5 * self.usual_gap) | (gap < self.usual_gap / 1.5)
        faded = self.longest_gap * np.exp(-gap / WEEK)
        return replace(
            self,
            time=np.where(new, time, self.time),
            value=np.where(new, value, self.value),
            flag=np.where(new, flag, self.flag).astype(np.int64),
            count=self.count + new,
            usual_gap=np.where(has_gap, usual, self.usual_gap),
            longest_gap=np.where(has_gap, np.maximum(gap, faded), self.longest_gap),
            long_gaps=self.long_gaps + has_gap * rate * (is_odd - self.long_gaps),
            same=np.where(new, np.where(value == self.value, self.same + 1, 1), self.same),
        )


class Latest(NamedTuple):
    """Each sensor's last value, and how it stands at the end of an interval."""

    value: Floats
    fresh: Bools  # it fell in that interval
    stands: Bools
    silent: Bools  # for so long that something is wrong

    def without(self, aside: Bools) -> "Latest":
        return self._replace(fresh=self.fresh & ~aside, stands=self.stands & ~aside)


def latest(roster: Roster, memory: Memory, time: int, *, started: int) -> Latest:
    interval = roster.site.settings.interval
    age = time - memory.time
    irregular = memory.long_gaps > _IRREGULAR
    rhythm = np.fmax(interval, np.where(irregular, memory.longest_gap, memory.usual_gap))
    max_age = _GAPS_UNTIL_SILENT * rhythm
    # A status that is sent only when it changes, and an idle pump's meter, have nothing to say.
    # That holds for as long as the other sensors show that the telemetry is up.
    idle = roster.on_pump & roster.is_flow & (memory.value == 0)
    at_rest = (roster.is_discrete | idle) & (memory.same == 1)
    at_rest &= (
        idle | irregular | (memory.count <= _GAPS_UNTIL_SILENT) | (memory.usual_gap > 2 * interval)
    )
    given = np.isfinite(roster.max_age)
    stands = age <= np.where(given, roster.max_age, max_age)
    stands |= at_rest & ~given & stands.any()
    fresh = age < interval
    stands |= fresh
    # Reports that come on top of a poll leave it a rhythm. And many do not all pause at once.
    well_known = memory.count >= _WELL_KNOWN
    polled = memory.longest_gap <= _GAPS_UNTIL_SILENT * memory.usual_gap
    all_quiet = well_known.sum() >= 2 and not stands.any()
    has_rhythm = given | (~irregular & (memory.count > _GAPS_UNTIL_SILENT))
    has_rhythm |= well_known & (polled | all_quiet)
    quiet_for = time - memory.quiet_since(started)
    patience = np.where(given, roster.max_age, np.where(has_rhythm, 0, DAY))
    return Latest(memory.value, fresh, stands, ~stands & (quiet_for > patience))
