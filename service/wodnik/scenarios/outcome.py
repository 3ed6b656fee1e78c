"""What happens in one run of a branch: snapshots at the report times, and totals and onsets."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from wodnik.alarms.alarm import Kind
from wodnik.alarms.limits import KINDS, NO_PRESSURE, tank_limits
from wodnik.arrays import Bools, Floats, Ints
from wodnik.hydraulics.solver import Stretch
from wodnik.network.model import NodeKind
from wodnik.quality.estimate import Quality
from wodnik.quality.water import Water
from wodnik.site.settings import SupplySettings
from wodnik.twin.branch import Branch, Leg
from wodnik.units import MINUTE

_LASTS = 5 * MINUTE  # a solver's hiccup while a valve switches is no failure
_EMPTY = 0.005  # m
NO_SOURCE = -1


@dataclass(frozen=True, eq=False, kw_only=True)
class WaterBalance:
    """In m³. `error` is what `fed` leaves after the other three."""

    fed: float
    drawn: float  # by customers, bursts and leaks
    stored: float
    spilled: float
    error: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """In SI and mg/L. Times are seconds after `start`, and NaN is never, or not known."""

    start: datetime
    seconds: Ints
    # [time, node]
    head: Floats
    pressure: Floats
    demand: Floats
    supplied: Bools
    chlorine: Floats
    thm: Floats
    age: Floats
    source: Ints  # the main one, by its place in `by_source`
    source_share: Floats
    flow: Floats  # [time, link]
    # By node
    wanted: Floats  # m³ in all
    unserved: Floats
    short_of_chlorine: Floats  # m³ that were served under the minimum
    chlorine_unknown: Floats  # m³ that were served with chlorine that is not known
    cut_off: Bools  # at any time
    lowest_pressure: Floats  # and zero for any that is less
    highest_pressure: Floats
    lowest_chlorine: Floats  # at most: it is the upper bound where the water is not known
    highest_thm: Floats
    by_source: dict[str, Floats]  # m³ served
    onset: dict[Kind, Floats]  # when a limit is first broken for some minutes
    empty_at: Floats  # for a tank
    # By link
    most_forward: Floats
    most_backward: Floats
    balance: WaterBalance


class _Onset:
    def __init__(self, size: int) -> None:
        self.first, self._since = np.full(size, np.nan), np.full(size, np.nan)

    def add(self, broken: Bools, start: int, end: int) -> None:
        self._since = np.where(broken, np.fmin(self._since, start), np.nan)
        self.first = np.fmin(self.first, np.where(end - self._since >= _LASTS, self._since, np.nan))


class Tally:
    """Adds up the legs of a branch as they come, so that none need be kept."""

    def __init__(self, branch: Branch, report: int) -> None:
        self._branch, self._report, self._network = branch, report, branch.site.network
        self._settings = branch.site.settings
        nodes, links = len(self._network.nodes), len(self._network.links)
        self._frames: list[tuple[object, ...]] = []
        self._wanted, self._unserved, self._short, self._unknown, self._net = np.zeros((5, nodes))
        self._lowest, self._highest, self._least, self._most_thm = np.full((4, nodes), np.nan)
        self._empty_at = np.full(nodes, np.nan)
        self._by_source = np.zeros((nodes, len(branch.parts.recipe.species.sources)))
        self._forward, self._backward = np.zeros((2, links))
        self._cut_off, self._fed = np.zeros(nodes, np.bool_), 0.0
        self._onset: dict[Kind, _Onset] = {
            kind: _Onset(nodes) for kind in KINDS if kind != Kind.TANK_HIGH
        }
        self._tank_low = tank_limits(branch.site)[0]
        self._junction = self._network.nodes.kind == NodeKind.JUNCTION
        self._floor = np.full(nodes, np.nan)
        self._floor[self._network.tank_nodes] = [
            tank.min_level + _EMPTY for tank in self._network.tanks
        ]

    def of(self, run: Iterable[tuple[Leg, Water]]) -> Outcome:
        for leg, water in run:
            quality = self._branch.quality(water)
            served = sum(self._add_stretch(stretch, leg.adrift) for stretch in leg.stretches)
            self._add_quality(leg, quality, np.asarray(served))
            if leg.start % self._report == 0 or not leg.seconds:
                self._frames.append(_frame(leg, quality))
        return self._outcome(leg.plant.level)

    def _add_stretch(self, stretch: Stretch, adrift: Bools) -> Floats:
        """Return the volume served at each node."""
        solution, seconds, supply = stretch.solution, stretch.period.seconds, self._settings.supply
        start = stretch.time - self._branch.start
        pressure = np.where(solution.supplied, solution.pressure, 0.0)
        wanted, served = np.maximum(stretch.wanted, 0.0) * seconds, served_in(stretch, supply)
        self._wanted += wanted
        self._unserved += wanted - served
        self._net += solution.demand * seconds
        self._fed -= seconds * np.minimum(solution.demand[self._network.sources], 0.0).sum()
        pressure[adrift] = np.nan
        self._lowest = np.fmin(self._lowest, np.maximum(pressure, 0.0))
        self._cut_off |= ~solution.supplied
        self._empty_at = np.fmin(self._empty_at, np.where(pressure <= self._floor, start, np.nan))
        for kind, broken in (
            (Kind.NO_SUPPLY, self._junction & (pressure < NO_PRESSURE)),
            (Kind.PRESSURE_LOW, self._junction & (pressure < supply.least_pressure)),
            (Kind.PRESSURE_HIGH, self._junction & (pressure > supply.maximum_pressure)),
            (Kind.TANK_LOW, pressure < self._tank_low),
        ):
            self._onset[kind].add(broken, start, start + seconds)
        if seconds >= MINUTE:
            self._highest = np.fmax(self._highest, pressure)
            np.maximum(self._forward, solution.flow, out=self._forward)
            np.maximum(self._backward, -solution.flow, out=self._backward)
        return served

    def _add_quality(self, leg: Leg, quality: Quality, served: Floats) -> None:
        solution, end = leg.stretches[0].solution, leg.start + leg.seconds
        wet = solution.supplied & ~(self._junction & (solution.pressure < NO_PRESSURE))
        high = np.where(wet, quality.chlorine_high, np.nan)
        thm = np.where(wet & quality.thm_known, quality.thm, np.nan)
        low = high < self._settings.chlorine.minimum
        self._onset[Kind.CHLORINE_LOW].add(low, leg.start, end)
        self._onset[Kind.THM_HIGH].add(thm > self._settings.thm.limit, leg.start, end)
        self._short += served * low
        self._unknown += served * ~(low | quality.chlorine_known)
        self._least, self._most_thm = np.fmin(self._least, high), np.fmax(self._most_thm, thm)
        self._by_source += served[:, None] * quality.shares

    def _outcome(self, levels: Floats) -> Outcome:
        network, state = self._network, self._branch.state
        gained = network.tank_volumes(levels) - network.tank_volumes(state.plant.level)
        into_tanks = self._net[network.tank_nodes]
        spilled = float(np.maximum(into_tanks - gained, 0.0).sum())
        drawn = float(self._net.sum() - into_tanks.sum() + self._fed)
        stored, sources = float(gained.sum()), self._branch.parts.recipe.species.sources
        error = self._fed - drawn - stored - spilled
        seconds, head, pressure, demand, supplied, chlorine, thm, age, source, share, flow = map(
            np.array, zip(*self._frames, strict=True)
        )
        return Outcome(
            start=state.time,
            seconds=seconds,
            head=head,
            pressure=pressure,
            demand=demand,
            supplied=supplied,
            chlorine=chlorine,
            thm=thm,
            age=age,
            source=source,
            source_share=share,
            flow=flow,
            wanted=self._wanted,
            unserved=self._unserved,
            short_of_chlorine=self._short,
            chlorine_unknown=self._unknown,
            cut_off=self._cut_off,
            lowest_pressure=self._lowest,
            highest_pressure=self._highest,
            lowest_chlorine=self._least,
            highest_thm=self._most_thm,
            by_source=dict(zip(sources, self._by_source.T, strict=True)),
            onset={kind: onset.first for kind, onset in self._onset.items()},
            empty_at=self._empty_at,
            most_forward=self._forward,
            most_backward=self._backward,
            balance=WaterBalance(
                fed=float(self._fed),
                drawn=drawn,
                stored=stored,
                spilled=spilled,
                error=float(error),
            ),
        )


def served_in(stretch: Stretch, supply: SupplySettings) -> Floats:
    """Return the m³ that the customers at each node get."""
    pressure = np.where(stretch.solution.supplied, stretch.solution.pressure, 0.0)
    share = np.sqrt(np.fmin(np.maximum(pressure, 0.0) / supply.required_pressure, 1.0))
    served: Floats = np.maximum(stretch.wanted, 0.0) * stretch.period.seconds * share
    return served


def _frame(leg: Leg, quality: Quality) -> tuple[object, ...]:
    solution = leg.stretches[0].solution.as_shown(leg.adrift)
    wet = solution.supplied
    return (
        leg.start,
        solution.head,
        solution.pressure,
        solution.demand,
        wet,
        np.where(wet & quality.chlorine_known, quality.chlorine, np.nan),
        np.where(wet & quality.thm_known, quality.thm, np.nan),
        np.where(wet & quality.known, quality.age, np.nan),
        *main_source(np.where((wet & quality.known)[:, None], quality.shares, np.nan)),
        solution.flow,
    )


def main_source(shares: Floats) -> tuple[Ints, Floats]:
    """Return each node's largest source and its share, from `shares` by node and source.

    It is `NO_SOURCE` where the water that is not accounted for could outweigh it.
    """
    rest = 1 - shares.sum(axis=1, keepdims=True)
    source = np.argmax(np.nan_to_num(np.hstack([rest, shares])), axis=1) - 1
    return source, np.where(source == NO_SOURCE, np.nan, shares.max(axis=1, initial=0.0))
