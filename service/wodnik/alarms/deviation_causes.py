"""Give each deviation in pressures, levels or flows its diagnosis, and revise that as it lasts."""

from collections.abc import Mapping

import numpy as np

from wodnik.alarms.alarm import NO_ALARM, Docket
from wodnik.alarms.bursts.burst import Burst
from wodnik.alarms.causes.diagnoser import Case
from wodnik.alarms.causes.history import is_due
from wodnik.alarms.causes.window import Window
from wodnik.alarms.diagnosis import Cause
from wodnik.alarms.latch import Latch
from wodnik.arrays import Ints

_BEFORE = 72  # hours that a deviation is measured from
_UNSEEN_FOR = 1  # hour, for which its cause may have been there before it showed
_CREEPS_FOR = 24  # the same, for a level that gains or loses little by little
_REVISED_FOR = 7 * 24
_MAY_CHANGE = 0.1  # of a known leak's peak flow


def diagnose_deviations(
    case: Case, bursts: Mapping[str, Burst], latch: Latch, owner: Ints, docket: Docket
) -> list[Window]:
    """Return the windows in which a leak has just become the likeliest cause."""
    history, leaks = case.history, []
    showing = history.witnesses[latch.tripped[history.witnesses]]
    for number in np.setdiff1d(owner[showing], NO_ALARM).tolist() if len(showing) else ():
        alarm, since = docket.alarms[number], int(latch.since[owner == number].min())
        age = history.back_to(int(alarm.raised.timestamp()) + 1)
        if alarm.diagnosis and not (history.is_new_hour and is_due(age) and age < _REVISED_FOR):
            continue
        end = history.back_to(since) + _UNSEEN_FOR
        window = Window(0, end + _BEFORE, end)
        # A burst that was found since then is what this deviation shows, or a part of it.
        known = [b.over(window, _MAY_CHANGE) for b in bursts.values() if b.found < since]
        if verdict := case.explain(window, known, from_scratch=True):
            diagnosis = case.diagnoser.surveyor.diagnosis(verdict, alarm.suspect)
            if diagnosis.explanations or not alarm.diagnosis:
                docket.explain(number, diagnosis)
            if verdict.ranking.likeliest == Cause.LEAK:
                leaks.append(window)
    return leaks
