"""Whether a calibration can be signed, and if not, why."""

from collections.abc import Iterator, Sequence
from datetime import timedelta
from enum import StrEnum
from itertools import combinations
from typing import NamedTuple

import numpy as np

from wodnik.arrays import Bools
from wodnik.calibration.agreement import PASSES_FROM, Trial, judged_sensors, screened_out
from wodnik.calibration.calibrate import Calibration
from wodnik.calibration.estimates import Estimate
from wodnik.calibration.hydraulic_fit import is_beyond_a_datum
from wodnik.calibration.parameters import Kind
from wodnik.calibration.suspects import MOST_FAULTS
from wodnik.calibration.unknowns import ALL_PIPES, MOST_DATUM
from wodnik.site.sensor import DEFAULT_TOLERANCE, HEADS, Quantity
from wodnik.units import spell_duration
from wodnik_connectors.wording import listed

_LEAST_PERIOD = timedelta(hours=20)  # a night and a peak
_FEWEST_READINGS = 12
_WORSE = 0.1  # of the tolerance
_PRESSURE = DEFAULT_TOLERANCE[Quantity.PRESSURE].amount


class Outcome(StrEnum):
    PASS = "PASS"
    FAIL = "FAIL"
    TOO_LITTLE = "TOO LITTLE DATA"
    CONTRADICTION = "THE DATA CONTRADICT EACH OTHER"


class Verdict(NamedTuple):
    outcome: Outcome
    reasons: Sequence[str]  # for which it does not pass
    cautions: Sequence[str]  # what it does not vouch for, whether it passes or not


def verdict(result: Calibration, found: Sequence[Estimate]) -> Verdict:
    reasons = {
        Outcome.CONTRADICTION: list(_contradictions(result)),
        Outcome.TOO_LITTLE: list(_shortages(result, found)),
        Outcome.FAIL: list(_failures(result)),
    }
    outcome = next((outcome for outcome, some in reasons.items() if some), Outcome.PASS)
    every = [reason for some in reasons.values() for reason in some]
    return Verdict(outcome, every, list(_cautions(result, found)))


def _contradictions(result: Calibration) -> Iterator[str]:
    survey, roster = result.after, result.after.roster
    heads = survey.measured + roster.datum
    for alike in _sharing_an_element(result):
        for one, other in combinations(alike, 2):
            apart = np.abs(heads[:, one] - heads[:, other]) / survey.tolerance[:, one]
            if _mostly(apart > 2, np.isfinite(apart)):
                first, second = roster.sensors[one], roster.sensors[other]
                yield (
                    f"{first.tag} and {second.tag} both measure {first.element}, and differ by "
                    "more than twice the tolerance. Check each one's unit and place."
                )
    for meter in np.flatnonzero(roster.is_flow).tolist():
        measured, modelled = survey.measured[:, meter], survey.modelled[:, meter]
        flows = np.abs(measured - modelled) > 4 * survey.tolerance[:, meter]
        is_opposite = np.abs(measured + modelled) < np.abs(measured - modelled) / 3
        if _mostly(flows & is_opposite, np.isfinite(measured + modelled)):
            yield (
                f"{roster.sensors[meter].tag} reads about as much as the model, but the other "
                "way. If the meter faces against the link, give it a scale of -1."
            )
    for name in _beyond_a_datum(result):
        yield (
            f"{name} is {MOST_DATUM:g} m or more from what the other readings allow, which is no "
            "datum error. Check its unit, element and elevation."
        )
    if result.hydraulics and len(result.hydraulics.found) >= MOST_FAULTS:
        yield (
            f"The search stopped at {MOST_FAULTS} faults. So many more often stand for a wrong "
            "sensor table, or a model of another state of the network, than for real valves."
        )


def _beyond_a_datum(result: Calibration) -> list[str]:
    values = result.hydraulics.posterior.values if result.hydraulics else {}
    offsets = [(p.name, by) for p, by in values.items() if p.kind in (Kind.DATUM, Kind.HEAD)]
    offsets += [
        (agreement.sensor.tag, float(np.median(agreement.errors)))
        for trial in result.fitted[:1]
        for agreement in trial.after
        if agreement.sensor.quantity in HEADS
    ]
    return list(dict.fromkeys(name for name, offset in offsets if is_beyond_a_datum(offset)))


def _sharing_an_element(result: Calibration) -> Iterator[list[int]]:
    roster, places = result.after.roster, dict[tuple[str, int], list[int]]()
    for number in np.flatnonzero(roster.is_head | roster.is_flow | roster.is_quality).tolist():
        sensor = roster.sensors[number]
        what = "head" if roster.is_head[number] else sensor.quantity
        places.setdefault((what, sensor.index), []).append(number)
    yield from places.values()


def _mostly(holds: Bools, known: Bools) -> bool:
    return bool(known.sum() >= _FEWEST_READINGS and holds[known].mean() > 0.5)


def _shortages(result: Calibration, found: Sequence[Estimate]) -> Iterator[str]:
    if not (result.hydraulics or result.chemistry) or not result.fitted:
        yield (
            "No reading in this period tests the model, so nothing speaks for it. It takes "
            "pressure loggers, flow meters or chlorine samples inside the network."
        )
        return
    periods = result.brief.periods
    if (length := periods.fitted_until - periods.start) < _LEAST_PERIOD:
        yield (
            f"The readings span only {spell_duration(int(length.total_seconds()))}. It takes a "
            "day to see the least and the most demand, and a week is better."
        )
    if sum(len(agreement.measured) for agreement in result.fitted[0].after) < 2 * _FEWEST_READINGS:
        yield f"There are fewer than {2 * _FEWEST_READINGS} readings to fit to."
    if not result.kept_out:
        yield "No readings could be kept out of the fit, so nothing shows that it holds for others."
    if not any(map(_is_learned, found)):
        yield (
            "These data determine no roughness, valve, pump or decay constant, which stay near "
            "their first guesses. Hydrant tests make head losses large enough to tell."
        )


def _is_learned(estimate: Estimate) -> bool:
    if not estimate.interval or estimate.parameter.kind in (Kind.DATUM, Kind.HEAD):
        return False
    # The prior of all pipes together is so wide that next to nothing narrows it.
    low, high = estimate.interval
    return estimate.parameter.name != ALL_PIPES or high < 2 * low


def _failures(result: Calibration) -> Iterator[str]:
    named: set[str] = set()
    for trial in (*result.fitted, *result.kept_out):
        tags = [a.sensor.tag for a in trial.failing if a.sensor.tag not in named]
        if tags:
            yield (
                f"{trial.name}: under {100 * PASSES_FROM:g} % of the readings are in tolerance at "
                f"{len(trial.failing)} of {len(trial.after)} sensors, "
                f"{'now also ' if len(tags) < len(trial.failing) else ''}{listed(tags)}."
            )
        named.update(tags)
    for trial in filter(_is_worse, result.kept_out):
        yield f"{trial.name}: the model was closer before the fit. Keep the old one."


def _is_worse(trial: Trial) -> bool:
    before, after = (
        np.mean([np.mean(np.abs(a.errors) / a.tolerance) for a in agreements])
        for agreements in (trial.before, trial.after)
    )
    return bool(after > before + _WORSE)


def _cautions(result: Calibration, found: Sequence[Estimate]) -> Iterator[str]:
    roster, after = result.after.roster, result.after
    judged = {a.sensor.tag for trial in (*result.fitted, *result.kept_out) for a in trial.after}
    faulty, heard = screened_out(result.before, after).sum(axis=0), np.isfinite(after.measured)
    if tags := [roster.sensors[s].tag for s in np.flatnonzero(faulty > 0.2 * heard.sum(axis=0))]:
        yield f"Over a fifth of the readings were screened out as faulty at {listed(tags)}."
    testing = [roster.sensors[s].tag for s in np.flatnonzero(judged_sensors(roster))]
    if tags := [tag for tag in testing if tag not in judged]:
        yield f"No sound reading could be set beside a trusted value at {listed(tags)}."
    if not result.hydraulics and result.chemistry:
        yield "Nothing tests the hydraulics. The decay constants make up for any wrong travel time."
    if result.hydraulics and not result.chemistry:
        yield "The chemistry was not fitted, and this report says nothing of chlorine or THM."
    groups = [e for e in found if e.parameter.kind == Kind.ROUGHNESS and not e.parameter.is_detail]
    groups = [group for group in groups if group.parameter.name != ALL_PIPES]
    if unknown := [e for e in groups if not e.interval]:
        length = result.brief.site.network.links.length
        km = sum(length[list(e.parameter.members)].sum() for e in unknown) / 1000
        yield (
            f"These data cannot determine the roughness of {len(unknown)} of {len(groups)} groups "
            f"of pipes ({km:,.1f} km), which follow the others. The model may be off there in "
            "flows unlike those of this period."
        )
    if (doubt := max((2 * place.doubt for place in result.loggers), default=0.0)) > _PRESSURE:
        yield f"Away from the loggers, pressures may still be {doubt:.1f} m off."
    if result.hydraulics and result.hydraulics.found:
        yield "The model now has faults that nobody has seen yet. Have each checked in the street."
