"""An alarm's diagnosis as the API gives it: in people's units, and ready to be a what-if."""

from wodnik.alarms.diagnosis import Cause, Diagnosis, Explanation
from wodnik.scenarios.scenario import Do
from wodnik.site.load import Site
from wodnik.units import LITRE
from wodnik.web import resources as api

# No action throttles a pipe or wears a pump, so they get their worst case, which a repair is too.
_ACTIONS = {
    Cause.LEAK: Do.BURST,
    Cause.SHUT: Do.CLOSE,
    Cause.THROTTLED: Do.CLOSE,
    Cause.PUMP: Do.SHUT_PUMP,
}


def diagnosis_resource(site: Site, diagnosis: Diagnosis) -> api.Diagnosis:
    """An old alarm may name what the site no longer has. That gets no place."""
    return api.Diagnosis(
        summary=diagnosis.summary,
        conclusive=diagnosis.conclusive,
        explanations=[_explanation(site, one) for one in diagnosis.explanations],
        area=[link for link in diagnosis.area if link in site.network.links.index],
        length=round(diagnosis.length),
    )


def _explanation(site: Site, explanation: Explanation) -> api.Explanation:
    cause, element, size = explanation.cause, explanation.element, explanation.size
    place, action, unit = None, None, ""
    if cause in (Cause.LEAK, Cause.SHUT):
        size, unit = size / LITRE, "L/s"
    size = float(f"{size:.3g}")
    if cause == Cause.SENSOR:
        if sensor := next((s for s in site.sensors if s.tag == element), None):
            place, unit = api.Place(on=sensor.on, element=sensor.element), sensor.unit.name
    elif element in site.network.links.index:
        place = api.Place(on="link", element=element)
        action = {"type": str(_ACTIONS[cause]), "element": element}
        if cause == Cause.LEAK:
            # An ID that a node has too would mean the node.
            action |= {"element": f"pipe {element}", "flow": f"{size:g} {unit}"}
    return api.Explanation(
        cause=cause,
        element=element,
        place=place,
        size=size,
        unit=unit,
        hourly=explanation.hourly,
        probability=round(explanation.probability, 3),
        action=action,
    )
