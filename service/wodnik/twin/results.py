"""What a step reports. What is not known is NaN in an array and None elsewhere, never a guess."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from wodnik.alarms.alarm import Alarm
from wodnik.alarms.areas import Area
from wodnik.alarms.sensor_wording import Sensed
from wodnik.alarms.watch import Watched
from wodnik.arrays import Bools, Floats
from wodnik.demand.balance import ZoneBalance
from wodnik.sensors.comparison import Modelled
from wodnik.sensors.health import REASONS
from wodnik.sensors.roster import Roster
from wodnik.sensors.theil import Theil, TheilWindow


@dataclass(frozen=True, eq=False, kw_only=True)
class NodeResults:
    """Arrays in the order of `ids`: metres, m³/s, mg/L (for THM too) and seconds."""

    ids: tuple[str, ...]
    index: Mapping[str, int]
    head: Floats
    pressure: Floats
    demand: Floats
    supplied: Bools
    chlorine: Floats
    thm: Floats
    age: Floats
    shares: Mapping[str, Floats]  # by source
    unknown_share: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class LinkResults:
    """Arrays in the order of `ids`. `chlorine` is the mean along a pipe."""

    ids: tuple[str, ...]
    index: Mapping[str, int]
    flow: Floats
    is_open: Bools
    setting: Floats
    chlorine: Floats


class Comparison(NamedTuple):
    """In the sensor's unit. `modelled` is given even where it is not yet `trusted`.

    Read it by name: more fields will come.
    """

    tag: str
    measured: float | None
    modelled: float | None
    trusted: bool
    uncertainty: float | None  # of `modelled`: one standard deviation
    set_aside: str | None  # why screening did not believe the sensor


class _OnDemand(NamedTuple):
    theil: Callable[[], Mapping[str, Theil]]
    areas: Callable[[], Iterable[Area]]


@dataclass(frozen=True, eq=False, kw_only=True)
class Results:
    """`alarms` has the active alarms, and those that cleared at `time`."""

    time: datetime
    solved: bool
    nodes: NodeResults = field(repr=False)
    links: LinkResults = field(repr=False)
    comparisons: Mapping[str, Comparison] = field(repr=False)  # by tag
    zones: Mapping[str, ZoneBalance] = field(repr=False)
    alarms: tuple[Alarm, ...]
    decay_factor: float  # that the season puts on the site's constants for chlorine
    _on_demand: _OnDemand = field(repr=False)

    @cached_property
    def theil(self) -> Mapping[str, Theil]:
        """By tag and in the sensor's unit, for the sensors that have enough readings."""
        return self._on_demand.theil()

    @cached_property
    def areas(self) -> tuple[Area, ...]:
        """Where a limit on chlorine, THM or pressure is broken, with an alarm or without."""
        return tuple(self._on_demand.areas())

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"theil": self.theil, "areas": self.areas, "_on_demand": None}


class Reporter:
    def __init__(self, roster: Roster) -> None:
        self._network, self._tags = roster.site.network, list(roster.number)
        units = [(sensor.unit.scale, sensor.unit.zero) for sensor in roster.sensors]
        self._scale, self._zero = np.array(units).reshape(-1, 2).T

    def report(
        self,
        time: datetime,
        model: Modelled,
        sensed: Sensed,
        zones: Mapping[str, ZoneBalance],
        watched: Watched,
        decay_factor: float,
    ) -> Results:
        network, solution, quality = (
            self._network,
            model.solution.as_shown(model.adrift),
            model.quality,
        )
        count = len(network.nodes)
        solved = bool(np.isfinite(solution.flow).all())
        # A node without supply has no water to speak of.
        known = quality.known[:count] & solution.supplied
        chlorine = np.where(quality.chlorine_known & solved, quality.chlorine, np.nan)
        shares = np.where(known[:, None], quality.shares[:count], np.nan)
        return Results(
            time=time,
            solved=solved,
            nodes=NodeResults(
                ids=network.nodes.ids,
                index=network.nodes.index,
                head=solution.head,
                pressure=solution.pressure,
                demand=solution.demand.copy(),
                supplied=solution.supplied,
                chlorine=np.where(solution.supplied, chlorine[:count], np.nan),
                thm=np.where(known & quality.thm_known[:count], quality.thm[:count], np.nan),
                age=np.where(known, quality.age[:count], np.nan),
                shares=dict(zip(quality.species.sources, shares.T, strict=True)),
                unknown_share=quality.unknown_share[:count].copy(),
            ),
            links=LinkResults(
                ids=network.links.ids,
                index=network.links.index,
                flow=solution.flow.copy(),
                is_open=(solution.passes if solved else model.plant.is_open).copy(),
                setting=model.plant.setting.copy(),
                chlorine=np.where(network.links.is_pipe, chlorine[count:], np.nan),
            ),
            comparisons=self._comparisons(sensed),
            zones=zones,
            alarms=watched.alarms,
            decay_factor=decay_factor,
            _on_demand=_OnDemand(partial(self._theil, sensed.window), watched.areas),
        )

    def _comparisons(self, sensed: Sensed) -> dict[str, Comparison]:
        compared = sensed.compared
        rows = zip(
            self._tags,
            _known(compared.measured / self._scale + self._zero),
            _known(compared.modelled / self._scale + self._zero),
            compared.trusted.tolist(),
            _known(compared.uncertainty / self._scale),
            (REASONS[fault] for fault in sensed.health.fault.tolist()),
            strict=True,
        )
        return {row[0]: Comparison(*row) for row in rows}

    def _theil(self, window: TheilWindow) -> dict[str, Theil]:
        found = (window.theil(sensor, scale) for sensor, scale in enumerate(self._scale.tolist()))
        return {tag: theil for tag, theil in zip(self._tags, found, strict=True) if theil}


def _known(values: Floats) -> list[float | None]:
    return [value if math.isfinite(value) else None for value in values.tolist()]
