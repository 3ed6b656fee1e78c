"""A zone's balance needs no pressures, but cannot tell a small leak from the weather."""

import math
from dataclasses import replace

import numpy as np

from wodnik.alarms.bursts.ledger import MENDED, Ledger
from wodnik.alarms.bursts.steps import Step, night_flow, rises, steps
from wodnik.alarms.causes.history import WEEK_HOURS
from wodnik.alarms.causes.inquiry import Known
from wodnik.alarms.diagnosis import Cause

_MAY_CHANGE = 0.05  # of a known leak's peak flow
_LIKELY = 0.8
_GROWS_FOR = 27 * 24  # hours: a leak that has been steady for longer does not explain a rise


def review_steps(ledger: Ledger) -> None:
    hours = ledger.case.history.hours
    for step in steps(hours.base, hours.draw, ledger.lost()):
        running = ledger.running(step.zone)
        opening = [
            key for key, burst in running.items() if ledger.is_young(burst) and not burst.is_slow
        ]
        if step.size < 0:
            _fallen(ledger, step)
        elif opening:
            _grown(ledger, opening[-1], step)
        else:
            _risen(ledger, step)


def review_nights(ledger: Ledger) -> None:
    """Find the leaks that grow slowly, and the repairs that made no clear step."""
    draw = ledger.case.history.hours.draw
    for step in rises(draw - ledger.lost()):
        running = ledger.running(step.zone)
        growing = [k for k, b in running.items() if b.is_slow and b.flow > b.flows[-_GROWS_FOR]]
        if growing:
            _grown(ledger, growing[-1], step)
        elif not any(burst.in_pressures for burst in running.values()):
            _risen(ledger, step)
    for key, burst in ledger.running().items():
        if burst.night_flow is None or burst.in_pressures or ledger.age(burst) < WEEK_HOURS:
            continue
        others = night_flow(draw - ledger.lost(but=key))[burst.zone]
        if others - burst.night_flow < MENDED * burst.peak:
            ledger.mend(key, WEEK_HOURS)


def _grown(ledger: Ledger, key: str, step: Step) -> None:
    if not ledger.bursts[key].in_pressures:
        ledger.resize(key, ledger.bursts[key].flow + step.size, step.window.recent)


def _risen(ledger: Ledger, step: Step) -> None:
    case, (zone, size, window) = ledger.case, step
    pipes = np.flatnonzero(case.diagnoser.simulator.zone_of == zone)
    known = ledger.known(window, _MAY_CHANGE).values()
    if not len(pipes) or (verdict := case.explain(window, known)) is None:
        return
    ranking = verdict.ranking
    is_leak = ranking.likeliest == Cause.LEAK and ledger.zone_of(verdict) == zone
    if case.watched_zones[zone]:
        # The pressures may show that it is demand after all, or the meter.
        if is_leak and ranking.size[ranking.best] > size / 2:
            ledger.add(zone, size, window, verdict)
        return
    if ranking.chance_of(Cause.SENSOR) > _LIKELY:
        blamed = case.diagnoser.simulator.suspects[ranking.place[ranking.best]]
        if zone in case.diagnoser.zones.of_sensor[blamed]:
            return  # the zone on the meter's other side has fallen by as much
    anywhere = Known(pipes, np.full(len(pipes), 1 / len(pipes)), 0.0, size, 0.0)
    if found := verdict if is_leak else case.explain(window, known, guess=anywhere):
        ledger.add(zone, size, window, found)


def _fallen(ledger: Ledger, step: Step) -> None:
    """The burst that is nearest in size has been mended, if it is within a factor of two."""
    running = ledger.running(step.zone).items()
    unlike = {k: abs(math.log(-step.size / b.flow)) for k, b in running if not b.in_pressures}
    if unlike and unlike[key := min(unlike, key=unlike.__getitem__)] < math.log(2):
        # The step tells its last flow best, and no part of it must be left to find again.
        burst = ledger.bursts[key]
        ledger.bursts[key] = replace(burst, flows=burst.flows * -step.size / burst.flow)
        ledger.mend(key, step.window.recent)
