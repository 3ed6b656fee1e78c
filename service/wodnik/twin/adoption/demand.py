"""Carry over what was learned of each zone's demand."""

from dataclasses import replace

import numpy as np

from wodnik.arrays import Floats, Ints
from wodnik.demand.belief import Belief
from wodnik.demand.habit import Habit
from wodnik.demand.hindsight import Hindsight
from wodnik.sensors.usual import Usual
from wodnik.twin.adoption.changes import Changes
from wodnik.twin.adoption.places import NEW, carried


def carried_belief(
    old: Belief, blank: Belief, changes: Changes, *, zones: Ints, sensors: Ints, pattern: Floats
) -> Belief:
    """`zones` and `sensors` are the places to keep. `pattern` is each zone's demand by it, now.

    What is learned is the excess over the patterns. Where those have changed, the customers have
    not, so the excess makes up the difference. A zone that no input has seen follows its patterns.
    """
    habit = _at_interval(old.habit, blank.habit)
    rings = {"day_slot": habit.hindsight.day_slot, "week_slot": habit.hindsight.week_slot}
    hindsight = carried(habit.hindsight, blank.habit.hindsight, zones, **rings)
    habit = carried(habit, blank.habit, zones, hindsight=hindsight)
    if (zones == NEW).any():  # they have made no forecasts
        habit = replace(habit, hindsight=_without_forecasts(habit.hindsight))
    seen, weekly = habit.profile.visits.any(axis=(0, 1)), changes.new.weekly_demand
    moved = carried(changes.old.weekly_demand, weekly, zones) - weekly
    belief = carried(
        old,
        blank,
        zones,
        habit=_making_up(habit, moved * seen),
        throttle=carried(old.throttle, blank.throttle, changes.valves),
        valve_flow=carried(old.valve_flow, blank.valve_flow, changes.valves),
        misfit=carried(old.misfit, blank.misfit, sensors),
        redundancy=carried(old.redundancy, blank.redundancy, sensors),
    )
    excess = belief.excess + (belief.pattern - pattern) * seen
    return replace(belief, pattern=pattern, excess=excess)


def _at_interval(habit: Habit, blank: Habit) -> Habit:
    if habit.interval == blank.interval:
        return habit
    kept = habit.persistence ** (blank.interval / habit.interval)
    habit = replace(habit, interval=blank.interval, lagged=habit.spread * kept)
    profile, hindsight, slots = habit.profile, habit.hindsight, blank.profile.slots
    if slots == profile.slots:
        return habit
    slot = _slots(profile.slots, slots)
    profile = replace(
        profile,
        daily=profile.daily[slot],
        by_kind=profile.by_kind[:, slot],
        by_weekday=profile.by_weekday[:, slot],
        visits=profile.visits[:, slot],
        kind_visits=profile.kind_visits[:, slot],
    )
    hindsight = replace(
        Hindsight.none(hindsight.size, slots),
        seconds=hindsight.seconds,
        least=hindsight.least,
        rhythm=hindsight.rhythm[slot],
        bias=hindsight.bias,
        beyond=hindsight.beyond[:, slot],
        missed=hindsight.missed,
        reach=hindsight.reach,
    )
    return replace(habit, profile=profile, hindsight=hindsight)


def _making_up(habit: Habit, lost: Floats) -> Habit:
    """Add to the excess what the patterns have `lost`: [weekday, part of the day, zone]."""
    if np.allclose(lost, 0.0, atol=1e-12):
        return habit

    def lowered(usual: Usual) -> Usual:
        by_hour = lost.mean(axis=0)[_slots(lost.shape[1], len(usual.mean))]
        return replace(usual, mean=usual.mean - by_hour * (usual.days > 0))

    by_slot = lost[:, _slots(lost.shape[1], habit.profile.slots), None]
    return replace(
        habit,
        profile=replace(habit.profile, by_weekday=habit.profile.by_weekday + by_slot),
        hindsight=_without_forecasts(habit.hindsight),
        pattern=lowered(habit.pattern),
        resting_pattern=lowered(habit.resting_pattern),
    )


def _without_forecasts(hindsight: Hindsight) -> Hindsight:
    """Void the forecasts that are yet to be judged."""
    day, week = hindsight.day_slot * np.nan, hindsight.week_slot * np.nan
    return replace(hindsight, day_slot=day, week_slot=week)


def _slots(old: int, new: int) -> Ints:
    """Return the old part of the day in which each new one begins."""
    return np.arange(new) * old // new
