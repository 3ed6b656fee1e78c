"""Carry over what is known of the sensors. What they said stays; how the model did may not."""

from dataclasses import replace

import numpy as np

from wodnik.arrays import Floats, Ints
from wodnik.sensors.health import NOBODY, Fault, Health
from wodnik.twin.adoption.changes import Changes
from wodnik.twin.adoption.places import NEW, carried, only, places
from wodnik.twin.state import State

_OF_THE_MODEL = ("compared", "bias", "variance", "gain_square")
_AGAINST_THE_MODEL = ("residual", "missed", "creeping_since", "gained", "trend")
_OF_AN_OFFSET = (Fault.STEP, Fault.DRIFT, Fault.DISPUTED)


def with_sensors(state: State, old: State, changes: Changes, comparable: Ints) -> State:
    """`comparable` has the places of the sensors at which the model reads as it did."""
    found, shift = changes.sensors, _shift(changes)
    memory = carried(old.memory, state.memory, found)
    memory = replace(
        memory,
        value=memory.value + shift,
        added=np.where(found == NEW, old.time.timestamp(), memory.added),
    )
    learned = carried(old.record, state.record, comparable)
    record = carried(
        old.record, state.record, found, **{name: getattr(learned, name) for name in _OF_THE_MODEL}
    )
    usual = replace(record.usual, mean=record.usual.mean + shift)
    return replace(
        state,
        memory=memory,
        stand_in=carried(old.stand_in, state.stand_in, found) + shift,
        record=replace(record, last=record.last + shift, usual=usual),
        health=_health(old.health, state.health, changes, comparable),
        window=carried(old.window, state.window, comparable),
    )


def _shift(changes: Changes) -> Floats:
    """Return how much more each sensor's past readings come to with its present offset."""
    old, new = (np.array([f.zero for f in site.fittings]) for site in (changes.old, changes.new))
    shift: Floats = new - carried(old, new, changes.sensors)
    return shift


def _health(old: Health, blank: Health, changes: Changes, comparable: Ints) -> Health:
    sources = places((*changes.old.sources, None), (*changes.new.sources, None))
    peaks = carried(old.peak_chlorine, blank.peak_chlorine, sources)
    trends = {
        name: carried(getattr(old, name), getattr(blank, name), comparable)
        for name in _AGAINST_THE_MODEL
    }
    health = carried(old, blank, changes.sensors, peak_chlorine=peaks, **trends)
    # A sensor that was found to be off, and has since been corrected, is heard afresh.
    pardoned = ~changes.untouched & np.isin(health.fault, _OF_AN_OFFSET)
    accused = only(changes.sensors, ~pardoned & health.has(Fault.DISPUTED))
    behind = places(accused.tolist(), health.behind.tolist())
    return replace(
        health,
        fault=np.where(pardoned, Fault.NONE, health.fault),
        behind=np.where((health.behind == NOBODY) | (behind == NEW), NOBODY, behind),
    )
