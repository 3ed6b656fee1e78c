"""Say what has changed, what was kept and what was not."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from wodnik.alarms.alarm import Alarm
from wodnik.arrays import Bools, Ints
from wodnik.twin.adoption.changes import Changes
from wodnik.twin.adoption.places import NEW
from wodnik.units import spell_duration
from wodnik_connectors.wording import listed


def of_site(changes: Changes) -> Iterator[str]:
    old, new = changes.old, changes.new
    differs = {
        "the hydraulic model": old.hydraulics != new.hydraulics,
        "the chemistry": old.decay != new.decay
        or (old.chemistry != new.chemistry and old.hydraulics == new.hydraulics),
        "the sensor table": (old.instruments, old.fittings) != (new.instruments, new.fittings),
        f"the interval, from {spell_duration(old.interval)}": old.interval != new.interval,
    }
    yield from _naming("What has changed", list(differs), np.array(list(differs.values())))


def of_water(changes: Changes) -> Iterator[str]:
    old, new = changes.old, changes.new
    kept, tanks = changes.links != NEW, changes.tanks != NEW
    yield (
        f"The water was kept in {(kept & new.is_pipe).sum():,} of {new.is_pipe.sum():,} pipes, "
        f"and with its level in {tanks.sum()} of {len(tanks)} tanks."
    )
    yield from _naming("Pipes whose water is not known", new.links, ~kept & new.is_pipe)
    names = [new.nodes[node] for node in new.tank_nodes.tolist()]
    yield from _naming("Tanks whose water and level are not known", names, ~tanks)
    if "thm" in new.species and "thm" not in old.species:
        yield "THM is new, so it is not known until the water is replaced. Nor are age and shares."


def of_sensors(changes: Changes, comparable: Ints) -> Iterator[str]:
    tags, before = ([it.tag for it in site.instruments] for site in (changes.new, changes.old))
    known = changes.sensors != NEW
    if tags:
        yield f"The past readings were kept of {known.sum()} of {len(tags)} sensors."
    yield from _naming("Sensors that are new, or measure something else", tags, ~known)
    yield from _naming("Sensors that are gone", before, ~np.isin(before, tags))
    lead = "Biases and Theil statistics start anew at"
    yield from _naming(lead, tags, known & (comparable == NEW))


def of_demand(names: Sequence[str], zones: Ints) -> Iterator[str]:
    yield f"The learned demand was kept in {(zones != NEW).sum()} of {len(zones)} zones."
    yield from _naming("It starts anew in", names, zones == NEW)


def of_season(before: float, after: float) -> Iterator[str]:
    if before != 1:
        fate = "was kept" if after == before else "is back at 1"
        yield f"The season's factor on decay, {before:.2f}, {fate}."


def of_alarms(active: Sequence[Alarm], ending: Sequence[Alarm]) -> Iterator[str]:
    names = [f"{alarm.kind} ({alarm.subject})" for alarm in active]
    ends = np.array([alarm in ending for alarm in active], np.bool_)
    yield from _naming("Alarms that stay", names, ~ends)
    yield from _naming("Alarms that clear at the next step", names, ends)


def _naming(lead: str, names: Sequence[str], which: Bools) -> Iterator[str]:
    if which.any():
        yield f"{lead}: {listed(list(compress(names, which)))}."
