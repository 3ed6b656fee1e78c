"""Turn the input sensors' readings into boundary conditions. No check's value gets past here."""

from dataclasses import dataclass
from statistics import fmean, median

import numpy as np

from wodnik.arrays import Bools, Floats
from wodnik.hydraulics.plant import Boundary
from wodnik.network.model import LinkKind
from wodnik.quality.dosing import Conditions
from wodnik.quality.site_recipe import warmth
from wodnik.sensors.memory import Latest
from wodnik.sensors.roster import Roster, Sets


@dataclass(frozen=True, eq=False)
class Inputs:
    boundary: Boundary
    conditions: Conditions
    temperature: float | None
    # These reset what the model has predicted, by tank number, and so only when they are fresh.
    tank_level: dict[int, float]
    tank_chlorine: dict[int, float]


class InputReader:
    def __init__(self, roster: Roster) -> None:
        self._roster, self._site = roster, roster.site
        self._members = {what: np.flatnonzero(roster.sets == what).tolist() for what in Sets}
        self._pump_meters = np.flatnonzero(roster.on_pump & (roster.sets == Sets.ESTIMATE)).tolist()
        self._elements = roster.index.tolist()
        network = roster.site.network
        self._tank = {tank.node: number for number, tank in enumerate(network.tanks)}
        self._closed = {network.links.index[name]: False for name in self._site.settings.closed}

    def read(
        self,
        latest: Latest,
        *,
        aside: Bools,
        stand_in: Floats,
        season: float = 1.0,
        cold: bool = False,
    ) -> Inputs:
        """`stand_in` is for a sensor that is set `aside`, or NaN.

        At a cold start, any reading that still stands is better than the file's tank level.
        """
        network, sound = self._site.network, latest.without(aside)
        value = (latest.value + self._roster.datum).tolist()
        stand_in = np.where(latest.stands & aside, stand_in + self._roster.datum, np.nan)
        stands, resets = sound.stands.tolist(), (sound.stands if cold else sound.fresh).tolist()
        usual, has_usual = stand_in.tolist(), np.isfinite(stand_in).tolist()
        # Water warms and cools over weeks, and a dose is rarely changed, so old readings tell.
        old = (np.isfinite(latest.value) & ~latest.stands & ~aside).tolist()

        def values(what: Sets, usable: list[bool] = stands) -> dict[int, float]:
            return self._medians(self._members[what], value, usable)

        def standing_in(what: Sets) -> dict[int, float]:
            return self._medians(self._members[what], usual, has_usual)

        is_open = self._running(latest, sound.stands)
        statuses = {link: status >= 0.5 for link, status in values(Sets.STATUS).items()}
        is_open |= statuses
        setting = {}
        for link, amount in values(Sets.SETTING).items():
            is_pump = network.links.kind[link] == LinkKind.PUMP
            if is_pump:
                is_open[link] = statuses.get(link, True) and amount > 0
            if amount > 0 or not is_pump:
                setting[link] = max(0.0, amount)
        temperatures = values(Sets.TEMPERATURE) or values(Sets.TEMPERATURE, old)
        temperature = fmean(temperatures.values()) if temperatures else None
        levels = {}
        for node, head in values(Sets.TANK_LEVEL, resets).items():
            tank, level = network.tanks[self._tank[node]], head - network.nodes.elevation.item(node)
            levels[self._tank[node]] = min(max(level, tank.min_level), tank.max_level)
        in_tanks = _not_negative(values(Sets.TANK_CHLORINE, resets))
        return Inputs(
            boundary=Boundary(
                is_open=is_open | self._closed,
                setting=setting,
                head=standing_in(Sets.RESERVOIR_HEAD) | values(Sets.RESERVOIR_HEAD),
                demand=standing_in(Sets.DEMAND) | values(Sets.DEMAND),
            ),
            conditions=Conditions(
                chlorine=_not_negative(values(Sets.CHLORINE)),
                stale_chlorine=_not_negative(
                    values(Sets.CHLORINE, old) | standing_in(Sets.CHLORINE)
                ),
                warmth=warmth(self._site, temperature),
                season=season,
            ),
            temperature=temperature,
            tank_level=levels,
            tank_chlorine={self._tank[node]: chlorine for node, chlorine in in_tanks.items()},
        )

    def _running(self, latest: Latest, usable: Bools) -> dict[int, bool]:
        """A pump's meter tells whether it runs, where nothing else does."""
        runs = latest.value > np.maximum(self._roster.tolerance(latest.value), 0.0)
        found = self._medians(self._pump_meters, runs.astype(float).tolist(), usable.tolist())
        return {link: share >= 0.5 for link, share in found.items()}

    def _medians(
        self, sensors: list[int], value: list[float], usable: list[bool]
    ) -> dict[int, float]:
        found: dict[int, list[float]] = {}
        for sensor in sensors:
            if usable[sensor]:
                found.setdefault(self._elements[sensor], []).append(value[sensor])
        return {
            at: values[0] if len(values) == 1 else median(values) for at, values in found.items()
        }


def _not_negative(chlorine: dict[int, float]) -> dict[int, float]:
    return {node: max(0.0, value) for node, value in chlorine.items()}
