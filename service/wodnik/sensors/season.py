"""One factor on the decay of chlorine, which follows the seasons by the input analysers.

Water carries the chlorine that an analyser last saw in it. At the next analyser, that gives two
losses: the model's and the real one. Their logarithms are in the ratio of the decay constants.
"""

import math
from dataclasses import dataclass, replace
from statistics import median
from typing import Self

import numpy as np

from wodnik.arrays import Bools, Floats, Ints
from wodnik.quality.routing import STAGNANT
from wodnik.quality.site_recipe import SiteRecipe
from wodnik.quality.species import CHLORINE, CHLORINE_HIGH, GAUGED_CHLORINE, GAUGED_SHARE
from wodnik.quality.water import Water
from wodnik.sensors.comparison import Modelled
from wodnik.sensors.memory import Latest, Memory
from wodnik.sensors.roster import Roster, Sets
from wodnik.units import DAY, HOUR

_FURTHEST = math.log(3.0)  # either way: what 16 °C do at the usual 7 % a degree
_FASTEST = 0.03  # in a day, which is three times the pace of a spring
_GAIN = 0.2  # of a day's error
_FEWEST_READINGS, _SHORTEST = 6, 6 * HOUR  # in a day
_UNGAUGED = 0.02  # the share of the arriving water that may be of a dose that nobody measured
_NEW_NORMAL_AFTER = 7  # days
# In an analyser's tolerances:
_LEGIBLE = 0.5  # a reading, a loss or a leap under this may be its own error
_VARIED = 0.2  # chlorine that varies by this much should show in the readings
_FOLLOWS = 0.3  # of that variation, at least
_SUMS = 9


@dataclass(frozen=True, eq=False)
class Season:
    """The last axis is the sensor's."""

    factor: float
    day: int  # that the sums are of
    sums: Floats  # NaN once the day is spoilt
    implied: Floats  # the logarithm of the factor, by the last day that was believed
    doubted: Ints  # days since then that were not

    @classmethod
    def neutral(cls, size: int) -> Self:
        return cls(1.0, 0, np.zeros((_SUMS, size)), np.full(size, np.nan), np.zeros(size, np.int64))


class DecayLearner:
    def __init__(self, roster: Roster, recipe: SiteRecipe) -> None:
        self._roster, self._network = roster, roster.site.network
        self._gauge, links = recipe.species.groups.gauge, self._network.links
        # Where chlorine is added, an analyser measures the dose.
        dosed = [*self._network.sources.tolist(), *(source.node for source in recipe.sources)]
        in_main = (roster.sets == Sets.CHLORINE) & (roster.tank < 0) & ~np.isin(roster.index, dosed)
        analysers = np.flatnonzero(in_main | (roster.sets == Sets.TANK_CHLORINE)).tolist()
        self._links = {
            sensor: np.flatnonzero((links.start == node) | (links.end == node))
            for sensor, node in zip(analysers, roster.index[analysers], strict=True)
        }
        self._thermometers = roster.sets == Sets.TEMPERATURE

    def following(
        self,
        season: Season,
        water: Water,
        model: Modelled,
        sound: Latest,
        memory: Memory,
        *,
        frozen: Bools,
        time: int,
    ) -> Season:
        """Take in an interval. A day on which an analyser was ever `frozen` teaches nothing."""
        # Without its thermometer the model is at the wrong temperature. A factor that made up for
        # that would count it twice once the thermometer is back.
        if self._thermometers.any() and not sound.stands[self._thermometers].any():
            frozen = np.ones_like(frozen)
        sums, tolerance = season.sums.copy(), self._roster.tolerance(sound.value)
        for sensor in self._links:
            if not sound.fresh[sensor]:
                continue
            gap = float(np.fmax(memory.usual_gap[sensor], self._roster.site.settings.interval))
            if sound.value[sensor] < _LEGIBLE * tolerance[sensor]:
                sums[:, sensor] = np.nan
            else:
                sums[:, sensor] += self._terms(sensor, sound.value[sensor], gap, water, model)
        sums[:, frozen] = np.nan
        season = replace(season, sums=sums)
        return season if time // DAY == season.day else self._next_day(season, time // DAY)

    def _terms(
        self, sensor: int, reading: float, gap: float, water: Water, model: Modelled
    ) -> Floats:
        """Return what a reading adds to the day's sums, `gap` seconds after the last."""
        node, tank = self._roster.index[sensor], self._roster.tank[sensor]
        links, nothing = self._links[sensor], np.zeros(_SUMS)
        at_end = self._network.links.end[links] == node
        inflow = model.solution.flow[links] * np.where(at_end, 1, -1)
        inflow = np.where(inflow > STAGNANT, inflow, 0.0)
        if tank >= 0:
            # The last reading reset the tank, so only a part of its water has anything to tell.
            row = model.predicted_quality.rows[node]
            volume = self._network.tank_volumes(model.predicted_level)[tank]
            fresh = min(1.0, inflow.sum() * gap / max(volume, 1e-9))
        elif inflow.any():
            rows, lo, hi = water.parcels
            ends = rows[np.where(at_end, hi[links] - 1, lo[links])]
            row, fresh = inflow @ ends / inflow.sum(), 1.0
        else:
            return nothing
        chlorine, (seen, share) = row[CHLORINE], row[self._gauge :][[GAUGED_CHLORINE, GAUGED_SHARE]]
        if not (chlorine > 0 and seen > 0):
            return nothing
        seen /= share
        modelled, measured = math.log(seen / chlorine), math.log(seen / reading)
        if max(1 - share, row[CHLORINE_HIGH] - chlorine) > _UNGAUGED * fresh + 1e-9:
            return nothing
        # How much of an error in the analyser shows as an error in the loss.
        exposure = min(1.0, fresh + max(modelled, 0.0))
        moments = reading, chlorine, chlorine**2, reading * chlorine
        return np.array([1.0, gap, exposure, modelled, measured, *moments])

    def _next_day(self, season: Season, day: int) -> Season:
        level, implied, doubted = (
            math.log(season.factor),
            season.implied.copy(),
            season.doubted.copy(),
        )
        errors = []
        for sensor in self._links:
            if (verdict := self._verdict(sensor, season.sums[:, sensor])) is None:
                continue
            error, resolution = verdict
            # No season comes overnight. That is an analyser that has shifted, or a new dose.
            if abs(level + error - implied[sensor]) <= resolution:
                errors.append(error)
            elif np.isfinite(implied[sensor]) and doubted[sensor] < _NEW_NORMAL_AFTER:
                doubted[sensor] += 1
                continue
            implied[sensor], doubted[sensor] = level + error, 0
        # A season is everywhere, so most must agree. Between equal numbers, nothing changes.
        error = median(errors if len(errors) % 2 else [*errors, 0.0])
        level += min(max(_GAIN * error, -_FASTEST), _FASTEST)
        factor = math.exp(min(max(level, -_FURTHEST), _FURTHEST)) if error else season.factor
        return Season(factor, day, np.zeros_like(season.sums), implied, doubted)

    def _verdict(self, sensor: int, sums: Floats) -> tuple[float, float] | None:
        """Return the logarithm of the real decay over the model's, and how finely it is known.

        It is a ratio of sums, in which the noise of a tank's readings cancels.
        """
        count, seconds, exposure, modelled, measured, *rest = sums.tolist()
        if not (count >= _FEWEST_READINGS and seconds >= _SHORTEST and min(modelled, measured) > 0):
            return None
        reading, chlorine, square, product = (total / count for total in rest)
        tolerance = self._roster.sensors[sensor].tolerance.at(reading)
        resolution = _LEGIBLE * tolerance / (reading * measured / exposure)
        # A booster that the model lacks holds its setpoint, whatever arrives.
        variance = square - chlorine**2
        is_held = variance > (_VARIED * tolerance) ** 2
        is_held &= product - reading * chlorine < _FOLLOWS * variance
        if is_held or resolution > 1:
            return None
        return math.log(measured / modelled), resolution
