"""The zones and analysers from which nothing is to be learned, because of an alarm."""

import numpy as np

from wodnik.alarms.alarm import NO_ALARM, Kind
from wodnik.alarms.sensor_latches import EVENT, FAULT
from wodnik.alarms.watch import Vigil
from wodnik.arrays import Bools
from wodnik.demand.zones import NO_ZONE, Zones
from wodnik.sensors.roster import Roster
from wodnik.site.sensor import Quantity
from wodnik.units import WEEK

_NEW_NORMAL_AFTER = WEEK


def disturbed_zones(vigil: Vigil, roster: Roster, zones: Zones, aside: Bools, time: int) -> Bools:
    """A standing notice disturbs nothing, and nor does an alarm once it has become the normal."""
    if any(alarm.kind == Kind.MODEL_FAILED for alarm in vigil.active):
        return np.ones(len(zones), np.bool_)
    disturbed = np.zeros(len(zones) + 1, np.bool_)  # the last is for what is in no zone
    if not vigil.active:
        return disturbed[:-1]
    meters = roster.measures(Quantity.FLOW, Quantity.DEMAND) & ~roster.is_check | roster.is_level
    events = _events(vigil, roster, time) & ~roster.is_quality
    sensors = events | _alarmed(vigil, FAULT, time) & meters & aside
    disturbed[zones.of_sensor[sensors]] = True
    disturbed[zones.of_node[_alarmed(vigil, Kind.NO_SUPPLY, time)]] = True
    return disturbed[:-1]


def disturbed_analysers(
    vigil: Vigil, roster: Roster, zones: Zones, disturbed: Bools, time: int
) -> Bools:
    """Return, by sensor, where chlorine tells nothing of the season. `disturbed` is by zone."""
    inputs = roster.is_quality & ~roster.is_check
    of_water = _events(vigil, roster, time) & roster.is_quality
    of_water |= _alarmed(vigil, FAULT, time) & inputs
    deficit = _alarmed(vigil, Kind.CHLORINE_LOW, time)[roster.index[inputs]]
    if of_water.any() or deficit.any():
        return np.ones(len(roster), np.bool_)
    near, zone = np.append(zones.adjoin @ disturbed, False), zones.of_sensor[:, 0]
    return np.where(zone == NO_ZONE, disturbed.any(), near[zone])


def _alarmed(vigil: Vigil, pool: str, time: int) -> Bools:
    latch = vigil.latches[pool]
    recent = time - latch.since < _NEW_NORMAL_AFTER
    found: Bools = latch.on & recent & (vigil.owners[pool] != NO_ALARM)
    return found


def _events(vigil: Vigil, roster: Roster, time: int) -> Bools:
    """What is learned shapes the model, and no check may do that by itself."""
    events, owner = _alarmed(vigil, EVENT, time), vigil.owners[EVENT]
    events[events] = ~roster.is_check[events] | (np.bincount(owner[events])[owner[events]] > 1)
    return events
