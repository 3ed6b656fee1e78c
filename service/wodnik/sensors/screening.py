"""Screen the fresh readings: first each by itself, and then against the model."""

import math
from dataclasses import replace

import numpy as np

from wodnik.arrays import Bools, Floats
from wodnik.network.model import LinkKind, NodeKind
from wodnik.quality.estimate import Quality
from wodnik.sensors.comparison import Compared
from wodnik.sensors.dispute import FEWEST_CHECKS
from wodnik.sensors.health import Fault, Health
from wodnik.sensors.memory import Memory
from wodnik.sensors.record import FAR, Record
from wodnik.sensors.roster import Roster, Sets
from wodnik.site.sensor import Quantity, Sensor
from wodnik.units import WEEK

_FASTEST = 15.0  # m/s
_AT_LIMIT = 0.05  # m
_UNTIL_REVIEWED = (Fault.STEP, Fault.DRIFT, Fault.DISPUTED, Fault.ABOVE_FEED)
_RANGES = {
    Quantity.CHLORINE: (-0.1, 20.0),
    Quantity.THM: (-0.005, 2.0),
    Quantity.TEMPERATURE: (-2.0, 60.0),
    Quantity.SPEED: (-0.05, 3.0),
}


class Screen:
    def __init__(self, roster: Roster, *, has_boosters: bool, neighbours: Bools) -> None:
        """`neighbours` has, for each sensor, the others that would see what it sees."""
        self._roster, self._neighbours = roster, neighbours
        ranges = [_range(roster, number, sensor) for number, sensor in enumerate(roster.sensors)]
        self.low, self.high = np.array(ranges).reshape(-1, 2).T
        network = roster.site.network
        self._analog = ~roster.is_discrete
        self._followed = ~roster.is_check & ~roster.is_level & self._analog & ~roster.on_pump
        limits = [(t.min_level + _AT_LIMIT, t.max_level - _AT_LIMIT) for t in network.tanks]
        bottom = network.nodes.elevation[roster.index * roster.is_level] - roster.datum
        self._limits = np.array([*limits, (-np.inf, np.inf)])[roster.tank].T + bottom
        analysers = roster.index[roster.sets == Sets.CHLORINE]
        self._boosted = has_boosters or not np.isin(analysers, network.sources).all()
        self._taps = roster.measures(Quantity.CHLORINE) & (roster.sets != Sets.CHLORINE)

    def alone(self, health: Health, memory: Memory, record: Record, news: Bools) -> Health:
        """Screen each reading by its flag, its range and its sensor's record."""
        value = memory.value
        # A sensor that has always been noisy does not hold one value for long.
        unlikely = np.maximum(record.repeats, 0.02) ** memory.same < 1e-12
        frozen = unlikely & (memory.same > np.maximum(24, 3 * record.longest_repeat)) & (value != 0)
        frozen &= self._followed & record.mature & (self._roster.sets != Sets.VALVE)
        jumps = self._followed & ~health.aside & self._leaps(value, record)
        kept = (health.fault[:, None] == _UNTIL_REVIEWED).any(axis=1)
        fault = np.where(jumps, Fault.JUMP, np.where(kept, health.fault, Fault.NONE))
        fault[frozen | (health.has(Fault.STUCK) & (memory.same > 1))] = Fault.STUCK
        fault[(value < self.low) | (value > self.high)] = Fault.RANGE
        fault = np.where(memory.flag > 0, memory.flag, fault)
        return replace(health, fault=np.where(news, fault, health.fault))

    def against_model(
        self,
        before: Health,
        health: Health,
        memory: Memory,
        record: Record,
        compared: Compared,
        quality: Quality,
        usual: Floats,
    ) -> Health:
        """`health` is what `alone` has made of `before`."""
        health = self._stuck(health, memory, record, compared)
        health = self._dead_meters(health, memory, record, compared, usual)
        health = self._steps(before, health, record, compared)
        return self._above_feed(health, compared, quality)

    def _leaps(self, value: Floats, record: Record) -> Bools:
        limit = np.maximum(FAR * self._roster.tolerance(record.last), 2 * record.largest_move)
        return record.established & (np.abs(value - record.last) > limit)

    def _stuck(self, health: Health, memory: Memory, record: Record, compared: Compared) -> Health:
        """A reading that stays the same is at fault only if the model says that it should not."""
        is_level, anomaly = self._roster.is_level, np.nan_to_num(record.anomaly(compared.residual))
        at_limit = (memory.value <= self._limits[0]) | (memory.value >= self._limits[1])
        # Each reading resets its tank, so what a stuck level misses comes in instalments.
        instalments = (health.missed + anomaly) * ~at_limit * (memory.same > 1)
        missed = np.where(is_level & ~health.aside, instalments, anomaly)
        fresh = np.isfinite(compared.measured)
        by_chance = np.maximum(record.repeats, 0.01) ** (memory.same - 1)
        # A level that misleads the model upsets its meters long before it is out of tolerance.
        for_levels = self._roster.tolerance(memory.value) * np.where(by_chance < 1e-5, 0.25, 1.0)
        limit = np.where(is_level, for_levels, record.threshold(compared.tolerance))
        stuck = fresh & self._analog & record.established & (by_chance < 0.002)
        stuck &= np.abs(missed) > limit
        # A meter's usual bias goes with its flow, so a zero that the model shares is true.
        stuck &= is_level | (memory.value != 0) | ~(np.abs(compared.residual) <= compared.tolerance)
        # Water that has lost its chlorine reads the same for days, and must never be excused.
        least = self._roster.site.settings.chlorine.minimum
        stuck &= ~(self._roster.measures(Quantity.CHLORINE) & (memory.value < least))
        if (nil := stuck & ~is_level & (memory.value == 0)).any():
            # Behind a shut valve, flow and pressure are truly nil, and the checks show it.
            odd = record.is_odd(compared.residual, compared.tolerance) & self._roster.is_check
            stuck[nil] = (self._neighbours[nil] & odd).sum(axis=1) + odd[nil] < FEWEST_CHECKS
        health = replace(health, missed=np.where(fresh, missed, health.missed))
        return health.finding(Fault.STUCK, at=stuck & (memory.same > record.longest_repeat))

    def _dead_meters(
        self, health: Health, memory: Memory, record: Record, compared: Compared, usual: Floats
    ) -> Health:
        """The model follows a zone's only meter down to nothing, but the checks read as ever."""
        dead = self._followed & self._roster.is_flow & (compared.measured == 0) & (memory.same > 1)
        dead &= record.mature & (np.abs(usual) > FAR * self._roster.tolerance(usual))
        if not dead.any():
            return health
        odd = record.is_odd(compared.residual, compared.tolerance) & self._roster.is_check
        as_ever = np.abs(compared.measured - usual) < np.abs(compared.residual) / 3
        votes = np.where(as_ever, 1, -1) * (self._neighbours[dead] & odd)
        dead[dead] = votes.sum(axis=1) >= FEWEST_CHECKS
        return health.finding(Fault.STUCK, at=dead)

    def _steps(self, before: Health, health: Health, record: Record, compared: Compared) -> Health:
        """A level that leaps and then moves as predicted is off. One that keeps going is not."""
        residual, tolerance = compared.residual, compared.tolerance
        size, plain = np.abs(residual), self._roster.tolerance(compared.measured)
        earlier = np.nan_to_num(health.residual) * np.sign(residual)
        leaps = (size > record.threshold(tolerance) + plain) & ~before.aside
        # It is the reading that moved, all at once, and not to undo a drift.
        leaps &= (np.abs(compared.measured - record.last) > size / 2) & (earlier < size / 3)
        leaps &= np.abs(residual + health.gained) > size / 2
        was_off = before.has(Fault.STEP) | before.has(Fault.RANGE) | before.has(Fault.DISPUTED)
        error = np.where(self._roster.is_level & ~was_off, residual, health.error)
        growth, half = (residual - error) * np.sign(error), np.abs(error) / 2
        ended = (size <= plain) | (growth < -half) | (growth > np.maximum(half, tolerance))
        # A level that is off goes in and out of its range as the tank fills and empties.
        leaps |= before.has(Fault.RANGE) & ~ended & np.isfinite(size)
        leaps &= self._roster.is_level & record.established
        if (asked := leaps | before.has(Fault.STEP)).any():
            # A false level puts the loggers out the other way, or not at all once it is set aside.
            odd = record.is_odd(residual, tolerance) & self._roster.is_check & self._roster.is_head
            alike = np.outer(residual[asked], record.anomaly(residual)) > 0
            asked[asked] = (self._neighbours[asked] & odd & alike).any(axis=1)
            leaps, ended = leaps & ~asked, ended | asked
        return replace(health, error=error).finding(Fault.STEP, at=leaps, cleared=ended)

    def _above_feed(self, health: Health, compared: Compared, quality: Quality) -> Health:
        if not quality.has_chlorine or not self._taps.any():
            return health
        network, high = self._roster.site.network, quality.chlorine_high
        fed = [high[network.nodes.index[source]] for source in quality.species.sources]
        fading = math.exp(-self._roster.site.settings.interval / WEEK)
        peaks = np.maximum(health.peak_chlorine * fading, [*fed, high.max()])
        shares = quality.shares[self._roster.index[self._taps]]
        feeds = np.column_stack([shares, 1 - shares.sum(axis=1) + self._boosted]) > 0.01
        ceiling = np.full(len(self._roster), np.inf)
        ceiling[self._taps] = (feeds * peaks).max(axis=1)
        over = compared.measured - ceiling - compared.tolerance
        health = replace(health, peak_chlorine=peaks)
        return health.finding(Fault.ABOVE_FEED, at=over > 0, cleared=over <= 0)


def _range(roster: Roster, number: int, sensor: Sensor) -> tuple[float, float]:
    """Return what is physically possible, and generously: this is no test of what is likely."""
    network, at = roster.site.network, sensor.index
    if roster.is_head[number]:
        zero = float(network.nodes.elevation[at]) - sensor.datum
        if network.nodes.kind[at] == NodeKind.TANK:
            full = network.tanks[roster.tank[number]].max_level
            return zero - 0.5, zero + full + max(1.0, 0.2 * full)
        if network.nodes.kind[at] == NodeKind.JUNCTION:
            return min(zero, 0.0) - 15, max(zero, 0.0) + 1000
        return -1000.0, 10_000.0
    if sensor.quantity == Quantity.FLOW and network.links.kind[at] != LinkKind.PUMP:
        most = _FASTEST * math.pi / 4 * float(network.links.diameter[at]) ** 2
        return -most, most
    return _RANGES.get(sensor.quantity, (-math.inf, math.inf))
