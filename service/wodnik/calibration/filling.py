"""What flows into each tank, by its level."""

import numpy as np

from wodnik.arrays import Floats, Ints
from wodnik.calibration.survey import Survey
from wodnik.sensors.roster import Roster
from wodnik.units import MINUTE

_SPANS = (15 * MINUTE, 30 * MINUTE, 60 * MINUTE)  # on each side of a moment
_NEAR_LIMIT = 0.05  # m. A full tank may overflow.
_AREA_KNOWN_TO = 0.03
_LEAST_ERROR = 1e-4  # m³/s


def tank_filling(roster: Roster, survey: Survey) -> tuple[Floats, Floats]:
    """Return the inflow and its standard error, both [interval, tank], or NaN."""
    network = roster.site.network
    filling, error = np.full((2, *survey.level.shape), np.nan)
    for sensor in np.flatnonzero(roster.is_level).tolist():
        tank = network.tanks[number := int(roster.tank[sensor])]
        level = survey.sound[:, sensor] + roster.datum[sensor] - network.nodes.elevation[tank.node]
        rows = np.flatnonzero(np.isfinite(level))
        inside = (level > tank.min_level + _NEAR_LIMIT) & (level < tank.max_level - _NEAR_LIMIT)
        volume = np.where(inside, np.interp(level, tank.curve_levels, tank.curve_volumes), np.nan)
        for span in _SPANS if len(rows) > 2 else ():
            rate, doubt = _rates(survey.times[rows], volume[rows], span)
            # The span is chosen for the whole series: by the moment, it would pick lucky noise.
            if np.isfinite(doubt).any() and not _usual(error[:, number]) <= _usual(doubt):
                filling[rows, number], error[rows, number] = rate, doubt
    return filling, np.hypot(error, np.maximum(_AREA_KNOWN_TO * np.abs(filling), _LEAST_ERROR))


def _rates(times: Ints, volume: Floats, span: int) -> tuple[Floats, Floats]:
    """The rates before and after a moment differ by noise, and by a pump that switched."""
    gap = float(np.median(np.diff(times)))
    apart = min(max(1, round(span / gap)), (len(times) - 1) // 2)
    seconds = times[apart:] - times[:-apart]
    rate = np.where(seconds > 2 * apart * gap, np.nan, (volume[apart:] - volume[:-apart]) / seconds)
    earlier, later = np.pad(
        [rate[:-apart], rate[apart:]], ((0, 0), (apart, apart)), constant_values=np.nan
    )
    change = np.abs(later - earlier) / 2
    return (earlier + later) / 2, np.hypot(change, _usual(change))


def _usual(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan
