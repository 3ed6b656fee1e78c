"""Carry over the tank levels, and where each link that moves has got to."""

import numpy as np

from wodnik.hydraulics.plant import Boundary, Plant
from wodnik.hydraulics.schedule import Schedule
from wodnik.sensors.roster import Roster
from wodnik.twin.adoption.changes import Changes
from wodnik.twin.adoption.places import carried, only, same


def carried_plant(
    old: Plant, changes: Changes, roster: Roster, schedule: Schedule, time: int
) -> Plant:
    """A link that nothing moves is as the new model has it, and so is a setting that it changes."""
    before, after, network = changes.old, changes.new, roster.site.network
    blank, links = Plant.initial(network), changes.links
    kept = roster.operated & same(before.link_kind, after.link_kind, links)
    for name in before.timetable.keys() | after.timetable.keys():
        if name in network.links.index and before.timetable.get(name) != after.timetable.get(name):
            kept[network.links.index[name]] = False
    as_set = kept & same(before.setting, after.setting, links)
    limits = np.array([(tank.min_level, tank.max_level) for tank in network.tanks]).reshape(-1, 2)
    plant = Plant(
        level=np.clip(carried(old.level, blank.level, changes.tanks), *limits.T),
        is_open=carried(old.is_open, blank.is_open, only(links, kept)),
        setting=carried(old.setting, blank.setting, only(links, as_set)),
    )
    reset = set(np.flatnonzero(~as_set).tolist())
    due = [action for action in schedule.due(time, resumed=reset) if action.link in reset]
    return plant.after(due, Boundary(), network)
