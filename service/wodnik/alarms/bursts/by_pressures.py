"""The pattern of the residuals tells a small leak from the weather, and says where it is."""

from dataclasses import replace

import numpy as np

from wodnik.alarms.bursts.ledger import MENDED, Ledger
from wodnik.alarms.causes.diagnoser import Case
from wodnik.alarms.causes.history import HOURS
from wodnik.alarms.causes.ranking import STANDS_OUT, Scales
from wodnik.alarms.causes.window import Window, mean
from wodnik.alarms.diagnosis import Cause

_SURE = 7.0  # standard deviations
_LIKELY = 0.8
_LEAST = 0.01  # of a zone's demand
_MAY_CHANGE = 0.5  # of a known leak's peak flow
_BALANCE_COUNTS = 3.0  # standard deviations at most, for the weather moves it further than chance
_PLACED_BY, _BEFORE = 48, 96  # hours


def has_changed(case: Case, window: Window) -> bool:
    """This is cheap, and all that is done while nothing is wrong."""
    change = Scales(case.of_sensors(window)).change
    return bool(change @ change > _SURE**2 + len(change) / 2)


def holds(case: Case, window: Window) -> bool:
    """Return whether each of the recent hours shows the change, as with a hydrant they do not."""
    change = case.of_sensors(window)
    scales, hours = Scales(change), case.baseline(window).departures(window, case.present.tracks)
    each = scales.change @ scales.whitened(np.where(np.isnan(hours), change.value, hours).T)
    return bool(each.min() > scales.change @ scales.change / 2)


def review(ledger: Ledger, window: Window) -> None:
    """Find a new leak, or else put the change down to the known ones."""
    known = ledger.known(window, _MAY_CHANGE)
    verdict = ledger.case.explain(window, known.values(), balance_counts=_BALANCE_COUNTS)
    if verdict is None:
        return
    ranking = verdict.ranking
    if ranking.evidence < _SURE:
        for key, flow, error in zip(known, verdict.flows, verdict.errors, strict=True):
            _follow(ledger, key, float(flow), float(error), window)
    elif ranking.chance_of(Cause.LEAK) >= _LIKELY:
        zone, size = ledger.zone_of(verdict), ranking.size.item(ranking.best)
        usual = mean(ledger.case.history.hours.draw)[zone]
        is_large = size >= _LEAST * np.fmax(usual, ledger.case.diagnoser.zones.typical[zone])
        # Behind an obstacle the residuals change with each pump, and some hour would fit a leak.
        if is_large and not (window.recent and ledger.is_obstructed(zone)):
            ledger.add(zone, size, window, verdict)


def _follow(ledger: Ledger, key: str, flow: float, error: float, window: Window) -> None:
    burst = ledger.bursts[key]
    if not (window.recent and burst.flow and ledger.case.watched_zones[burst.zone]):
        return
    # A mean over many hours says little of a burst that has changed within them.
    if error > MENDED * burst.peak or np.ptp(burst.flows[-window.recent :]) > burst.peak / 2:
        return
    ledger.bursts[key] = replace(burst, in_pressures=True)
    if flow < min(MENDED * burst.peak, burst.peak - 4 * error):
        ledger.mend(key, window.recent)
    else:
        ledger.resize(key, max(flow, MENDED * burst.peak), window.recent)


def place(ledger: Ledger, key: str) -> None:
    """Set a burst's last two days, or as much as it has had, against the days before it."""
    burst, history = ledger.bursts[key], ledger.case.history
    end = min(history.back_to(burst.absent + 1), HOURS - _BEFORE)
    whole_hours = history.back_to(burst.present + 1) - 1  # it was not there for all of its first
    window = Window(min(max(whole_hours, 0), _PLACED_BY), end + _BEFORE, end)
    known = ledger.known(window, _MAY_CHANGE)
    guess = known.pop(key, None)
    if not guess or guess.now - guess.before < MENDED * burst.peak:
        return
    verdict = ledger.case.explain(window, known.values(), guess=guess)
    if verdict is None or verdict.ranking.evidence <= max(burst.evidence, STANDS_OUT):
        return
    ledger.move(key, verdict)
    if ledger.is_young(burst):
        size = verdict.ranking.size.item(verdict.ranking.best)
        ledger.resize(key, guess.before + size, window.recent)
