"""Decide what a change to the site outdates, and carry over all the rest."""

from dataclasses import replace

import numpy as np

from wodnik.arrays import Ints
from wodnik.sensors.roster import Sets
from wodnik.sensors.season import Season
from wodnik.twin.adoption import notes
from wodnik.twin.adoption.alarms import carried_vigil
from wodnik.twin.adoption.changes import Changes
from wodnik.twin.adoption.demand import carried_belief
from wodnik.twin.adoption.legend import Legend
from wodnik.twin.adoption.places import NEW, carried, only
from wodnik.twin.adoption.plant import carried_plant
from wodnik.twin.adoption.sensors import with_sensors
from wodnik.twin.adoption.water import carried_water
from wodnik.twin.branch import Parts
from wodnik.twin.state import State, StateError

_LEAST_IN_COMMON = 0.5  # of the links


def adopted(old: State, blank: State, parts: Parts) -> tuple[State, tuple[str, ...]]:
    """Return the new site's `blank` state with all that still holds of `old`, and notes on that."""
    changes = Changes(Legend.unpacked(old.legend), Legend.unpacked(blank.legend))
    if changes.share_in_common < _LEAST_IN_COMMON:
        raise StateError(
            f"the state is from another network: only {changes.share_in_common:.0%} of the links "
            "have the same ID and ends. Start cold."
        )
    roster, schedule, time = parts.roster, parts.solver.schedule, int(old.time.timestamp())
    network = roster.site.network
    comparable, zones = _comparable(changes, parts), _zones(changes, parts)
    plant = carried_plant(old.plant, changes, roster, schedule, time)
    unmeasured_for = carried(old.unmeasured_for, blank.unmeasured_for, changes.tanks)
    # The step from the old level to the corrected one is not water that came or went.
    unmeasured_for[roster.tank[roster.is_level & ~changes.untouched]] = np.inf
    _, pattern = parts.zones.shares(network.demand_at(schedule.model_time(time)))
    vigil, ending = carried_vigil(old.vigil, blank.vigil, changes, comparable, zones)
    state = replace(
        with_sensors(blank, old, changes, comparable),
        time=old.time,
        started=old.started,
        plant=plant,
        unmeasured_for=unmeasured_for,
        water=carried_water(old.water, changes, network, parts.recipe, plant.level),
        belief=carried_belief(
            old.belief, blank.belief, changes, zones=zones, sensors=comparable, pattern=pattern
        ),
        season=_season(old.season, blank.season, changes, comparable),
        vigil=vigil,
    )
    return state, (
        *notes.of_site(changes),
        *notes.of_water(changes),
        *notes.of_sensors(changes, comparable),
        *notes.of_demand(parts.zones.names, zones),
        *notes.of_season(old.season.factor, state.season.factor),
        *notes.of_alarms(old.vigil.active, ending),
    )


def _comparable(changes: Changes, parts: Parts) -> Ints:
    """Return the places of the sensors at which the model reads as it did."""
    roster = parts.roster
    outdated = np.where(roster.is_quality, changes.quality_differs, changes.flows_differ)
    if changes.old.interval != changes.new.interval:  # a tank's error is that of one interval
        outdated |= np.isin(roster.sets, (Sets.TANK_LEVEL, Sets.TANK_CHLORINE))
    return only(changes.sensors, changes.untouched & ~outdated)


def _zones(changes: Changes, parts: Parts) -> Ints:
    """What a meter has taught is void once it turns out to have read wrong."""
    roster, zones = parts.roster, np.append(changes.zones(), NEW)  # the last is for no zone
    was_there = np.isin([s.tag for s in roster.sensors], [i.tag for i in changes.old.instruments])
    corrected = roster.is_flow & ~roster.is_check & was_there & ~changes.untouched
    zones[parts.zones.of_sensor[corrected]] = NEW
    return zones[:-1]


def _season(old: Season, blank: Season, changes: Changes, comparable: Ints) -> Season:
    """The factor is on certain constants, and by certain analysers and thermometers."""
    if changes.old.decay != changes.new.decay or changes.inputs_differ(of_quality=True):
        return blank
    return carried(old, blank, comparable)
