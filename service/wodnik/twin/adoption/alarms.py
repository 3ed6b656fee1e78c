"""Carry over the alarms that are still about something."""

from dataclasses import replace

import numpy as np

from wodnik.alarms.alarm import Alarm, Kind
from wodnik.alarms.bursts.burst import Burst
from wodnik.alarms.causes.history import History, Tracks
from wodnik.alarms.limits import KINDS, OF_WATER
from wodnik.alarms.sensor_latches import POOLS, STANDING, SYSTEMATIC
from wodnik.alarms.watch import Vigil
from wodnik.arrays import Ints
from wodnik.twin.adoption.changes import Changes
from wodnik.twin.adoption.places import NEW, carried, only, places

_ENDED = "It ended with a change to the site."


def carried_vigil(
    old: Vigil, blank: Vigil, changes: Changes, comparable: Ints, zones: Ints
) -> tuple[Vigil, list[Alarm]]:
    """Also return the alarms that nothing upholds any more, which the next step clears.

    `comparable` has the places of the sensors at which the model reads as it did, and `zones`
    those of the zones whose balance is as it was.
    """
    links = only(len(changes.old.nodes) + changes.links, changes.links != NEW)
    found = {str(kind): changes.nodes for kind in KINDS}
    found |= dict.fromkeys(OF_WATER, np.concatenate([changes.nodes, links]))
    found |= dict.fromkeys(POOLS, changes.sensors)
    found |= dict.fromkeys((STANDING, SYSTEMATIC), comparable)
    latches = {k: carried(old.latches[k], blank.latches[k], found[k]) for k in blank.latches}
    owners = {k: carried(old.owners[k], blank.owners[k], found[k]) for k in blank.owners}

    bursts = {key: b for key, was in old.bursts.items() if (b := _burst(was, changes, zones))}

    # A call to recalibrate rests on its systematic errors alone.
    def upheld(number: int, alarm: Alarm) -> bool:
        pools = [SYSTEMATIC] if alarm.kind == Kind.RECALIBRATE else owners
        is_owned = any((latches[pool].on & (owners[pool] == number)).any() for pool in pools)
        return is_owned or alarm.id in bursts or alarm.kind == Kind.MODEL_FAILED

    active, ending = list(old.active), []
    for number, alarm in enumerate(old.active):
        if not upheld(number, alarm):
            message = f"{alarm.message.removesuffix(f' {_ENDED}')} {_ENDED}"
            active[number] = replace(alarm, message=message)
            ending.append(alarm)
    history = _history(old.history, blank.history, comparable, zones)
    return Vigil(tuple(active), latches, owners, history, bursts), ending


def _history(old: History, blank: History, comparable: Ints, zones: Ints) -> History:
    """The scenes are of the old network, and a day brings new ones."""
    witnesses = places(old.witnesses.tolist(), comparable[blank.witnesses].tolist())

    def kept(tracks: Tracks, gap: float) -> Tracks:
        pairs = zip(tracks, (witnesses, witnesses, zones, zones), strict=True)
        return Tracks(*(carried(t, np.full((*t.shape[:-1], len(at)), gap), at) for t, at in pairs))

    sums, counts, hours = kept(old.sums, 0.0), kept(old.counts, 0.0), kept(old.hours, np.nan)
    return replace(old, witnesses=blank.witnesses, sums=sums, counts=counts, hours=hours, scenes={})


def _burst(old: Burst, changes: Changes, zones: Ints) -> Burst | None:
    """A burst goes on while its zone does, and any of the pipes that it may be on."""
    [zone], pipes = places(zones.tolist(), [old.zone]), places(changes.links, old.pipes)
    if zone == NEW or (pipes == NEW).all():
        return None
    weights = old.weights[pipes != NEW]
    return replace(old, zone=int(zone), pipes=pipes[pipes != NEW], weights=weights / weights.sum())
