"""Carry over the alarms that are still about something."""

from dataclasses import replace

import numpy as np

from wodnik.alarms.alarm import Alarm, Kind
from wodnik.alarms.limits import KINDS, OF_WATER
from wodnik.alarms.sensor_alarms import POOLS, STANDING, SYSTEMATIC
from wodnik.alarms.watch import Vigil
from wodnik.arrays import Ints
from wodnik.twin.adoption.changes import Changes
from wodnik.twin.adoption.places import NEW, carried, only

_ENDED = "It ended with a change to the site."


def carried_vigil(
    old: Vigil, blank: Vigil, changes: Changes, comparable: Ints
) -> tuple[Vigil, list[Alarm]]:
    """Also return the alarms that nothing upholds any more, which the next step clears.

    `comparable` has the places of the sensors at which the model reads as it did.
    """
    links = only(len(changes.old.nodes) + changes.links, changes.links != NEW)
    found = {str(kind): changes.nodes for kind in KINDS}
    found |= dict.fromkeys(OF_WATER, np.concatenate([changes.nodes, links]))
    found |= dict.fromkeys(POOLS, changes.sensors)
    found |= dict.fromkeys((STANDING, SYSTEMATIC), comparable)
    latches = {k: carried(old.latches[k], blank.latches[k], found[k]) for k in blank.latches}
    owners = {k: carried(old.owners[k], blank.owners[k], found[k]) for k in blank.owners}

    # A call to recalibrate rests on its systematic errors alone.
    def upheld(number: int, alarm: Alarm) -> bool:
        pools = [SYSTEMATIC] if alarm.kind == Kind.RECALIBRATE else owners
        is_owned = any((latches[pool].on & (owners[pool] == number)).any() for pool in pools)
        return is_owned or alarm.kind == Kind.MODEL_FAILED

    active, ending = list(old.active), []
    for number, alarm in enumerate(old.active):
        if not upheld(number, alarm):
            message = f"{alarm.message.removesuffix(f' {_ENDED}')} {_ENDED}"
            active[number] = replace(alarm, message=message)
            ending.append(alarm)
    return Vigil(tuple(active), latches, owners), ending
