"""A diagnosis in words."""

from wodnik.alarms.diagnosis import Cause, Diagnosis, Explanation
from wodnik.sensors.roster import Roster
from wodnik.units import LITRE

NOTHING_FITS = Diagnosis(summary="The sensors cannot tell why: no one cause fits the readings.")


def summary(roster: Roster, diagnosis: Diagnosis, of_cause: float) -> str:
    """`of_cause` is the probability of the first explanation's cause, wherever it may be."""
    first, *others = (_spelled(roster, each) for each in diagnosis.explanations)
    likeliest = diagnosis.explanations[0]
    text = f"Likeliest: {first}."
    if likeliest.probability < of_cause / 2 and diagnosis.area:
        what = {Cause.LEAK: "a leak", Cause.PUMP: "a pump"}.get(likeliest.cause, "a valve")
        text = f"It may be {what} ({_percent(of_cause)}), but the sensors cannot tell where. {text}"
    elif not diagnosis.conclusive:
        text = f"The sensors cannot tell for sure. {text}"
    if others:
        text += f" Or else: {'; '.join(others)}."
    if len(diagnosis.area) > 1 and diagnosis.length:
        text += f" Search {_rough(diagnosis.length / 1000)} km of main."
    return text


def litres(flow: float) -> str:
    return f"{_rough(flow / LITRE)} L/s"


def _spelled(roster: Roster, explanation: Explanation) -> str:
    element, size, links = explanation.element, explanation.size, roster.site.network.links
    if explanation.cause == Cause.SENSOR:
        sensor = roster.sensors[roster.number[element]]
        error = sensor.spell_difference(abs(size) * sensor.unit.scale)
        what = f"{element} reads {error} too {'high' if size > 0 else 'low'}"
        if explanation.hourly:
            what = f"{element} drifts {'up' if size > 0 else 'down'} by {error} an hour"
    elif explanation.cause == Cause.LEAK:
        what = f"a leak of {litres(size)} near pipe {element}"
    elif explanation.cause == Cause.PUMP:
        what = f"pump {element} is off its curve, as if at {100 * size:.0f} % of its speed"
    else:
        where = "a valve near pipe" if links.is_pipe[links.index[element]] else "valve"
        how = f"throttled, by a loss coefficient of {_rough(size)}"
        what = f"{where} {element} is {'shut' if explanation.cause == Cause.SHUT else how}"
    return f"{what} ({_percent(explanation.probability)})"


def _percent(probability: float) -> str:
    return f"{min(max(100 * probability, 1), 99):.0f} %"


def _rough(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}"
