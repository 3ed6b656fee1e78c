"""When each way of finding bursts has its turn."""

from collections.abc import Mapping, Sequence

from wodnik.alarms.alarm import Docket
from wodnik.alarms.bursts import by_balances, by_pressures
from wodnik.alarms.bursts.burst import Burst
from wodnik.alarms.bursts.ledger import Ledger
from wodnik.alarms.causes.diagnoser import Case
from wodnik.alarms.causes.history import HOURS, is_due
from wodnik.alarms.causes.window import Window

_SUDDEN = Window(3, 27, 3)
# By the hour of the day. The further back, the slower the leak that shows.
_SLOW = {0: Window(24, 120, 48), 8: Window(48, 336, 192), 16: Window(48, HOURS, HOURS - 144)}
_LEAST_PAST = 48  # hours


def watch_bursts(
    case: Case, bursts: Mapping[str, Burst], docket: Docket, deviations: Sequence[Window] = ()
) -> Mapping[str, Burst]:
    """Look at the end of each hour, and at once if `deviations` have been put down to a leak."""
    if case.history.is_new_hour or deviations:
        ledger = Ledger(case, bursts, docket)
        for window in deviations:
            by_pressures.review(ledger, window)
        if case.history.is_new_hour:
            _review(ledger)
        bursts = ledger.bursts
    for number, alarm in enumerate(docket.alarms if bursts else ()):
        if alarm.id in bursts and bursts[alarm.id].flow:
            docket.uphold(number)
    return bursts


def an_hour_on(bursts: Mapping[str, Burst]) -> dict[str, Burst]:
    return {key: b.an_hour_on() for key, b in bursts.items() if b.flow or b.flows.any()}


def _review(ledger: Ledger) -> None:
    case, hour = ledger.case, ledger.case.history.hour % 24
    if case.watched_zones.any() and len(case.history) >= _SUDDEN.end + _LEAST_PAST:
        has_changed = by_pressures.has_changed(case, _SUDDEN)
        has_just_begun = has_changed and not by_pressures.holds(case, _SUDDEN)
        if has_changed and not has_just_begun:
            by_pressures.review(ledger, _SUDDEN)
        for key, burst in ledger.running().items():
            if is_due(ledger.age(burst)) and case.watched_zones[burst.zone]:
                by_pressures.place(ledger, key)
        slow = None if has_just_begun else _SLOW.get(hour)
        can_tell = slow and len(case.history) >= slow.end + _LEAST_PAST
        if slow and can_tell and by_pressures.has_changed(case, slow):
            by_pressures.review(ledger, slow)
    by_balances.review_steps(ledger)
    if hour == 0:
        by_balances.review_nights(ledger)
