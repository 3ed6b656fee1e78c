"""A what-if's findings in a few plain sentences, the gravest first."""

import math
from collections.abc import Iterator

from wodnik.alarms.alarm import Kind
from wodnik.scenarios.findings import Findings
from wodnik.site.settings import Settings
from wodnik.twin.state import State
from wodnik.units import MICROGRAM_PER_LITRE
from wodnik_connectors.wording import counted, listed

_MOST_NAMED = 4
_NOTICEABLE = 0.02  # of all the water served


def sentences(found: Findings, settings: Settings) -> list[str]:
    minimum, limit = settings.chlorine.minimum, settings.thm.limit / MICROGRAM_PER_LITRE
    return [
        _supply(found),
        *_tanks(found),
        *_lost(found),
        *_areas(found, "no_supply", "The supply fails"),
        *_cut_off(found),
        *_areas(
            found, "pressure_low", f"Pressure falls under {settings.supply.least_pressure:g} m"
        ),
        *_areas(
            found, "pressure_high", f"Pressure rises over {settings.supply.maximum_pressure:g} m"
        ),
        *_areas(found, "chlorine_low", f"Chlorine falls under {minimum:g} mg/L"),
        *_chlorine(found),
        *_areas(found, "thm_high", f"THM rises over {limit:g} ug/L"),
        *_sources(found),
        *_deposits(found),
    ]


def running_bursts(state: State) -> Iterator[str]:
    """A run's demand is the forecast, which would pass for including them."""
    if zones := sorted({a.subject for a in state.vigil.active if a.kind == Kind.BURST}):
        yield (
            f"A burst alarm is active in {listed(zones, _MOST_NAMED)}. The forecast holds part of "
            "that loss at most, as customers' demand, so tanks may run down sooner than this says."
        )


def _supply(found: Findings) -> str:
    unserved, usual = found["unserved_m3"], found["baseline"]["unserved_m3"]
    if max(unserved, usual) < 0.5:
        return f"Everyone is served in full for the {found['hours']:g} hours."
    share = 100 * unserved / max(found["demand_m3"], 1e-9)
    percent = f"{share:.1f}" if share >= 0.05 else "under 0.1"
    otherwise = f"{usual:,.0f} m³" if usual >= 0.5 else "none"
    return (
        f"In {found['hours']:g} hours, {unserved:,.0f} m³ are not served, which is {percent} % "
        f"of the demand. Without the actions it would be {otherwise}."
    )


def _lost(found: Findings) -> Iterator[str]:
    more = found["lost_m3"] - found["baseline"]["lost_m3"]
    if more > max(0.5, 1e-4 * found["demand_m3"]):
        yield f"Bursts and leaks lose {more:,.0f} m³ more than without the actions."


def _tanks(found: Findings) -> Iterator[str]:
    usual = {tank["id"]: tank["empty_at_h"] for tank in found["baseline"]["tanks"]}
    empty = sorted(
        (t for t in found["tanks"] if t["empty_at_h"] is not None), key=lambda t: t["empty_at_h"]
    )
    if empty:
        tanks = [
            f"{named('tank', tank['id'])} {_when(tank['empty_at_h'])}"
            + _otherwise(tank["empty_at_h"], usual[tank["id"]])
            for tank in empty
        ]
        subject = f"{len(empty)} tanks run" if empty[1:] else "A tank runs"
        yield f"{subject} empty: {listed(tanks, _MOST_NAMED)}."
    elif usual:
        yield "No tank runs empty."


def _otherwise(hours: float, usual: float | None) -> str:
    if usual is None:
        return ""
    same = _when(usual) == _when(hours)
    return f" ({'as' if same else _when(usual)} without the actions)"


def _areas(found: Findings, key: str, what: str) -> Iterator[str]:
    usual = {node for area in found["baseline"][key] for node in area["nodes"]}
    nodes = {node for area in found[key] for node in area["nodes"]}
    otherwise = f"{len(usual):,}" if usual else "none"
    both = f"{what} at {_nodes(len(nodes))}, against {otherwise} without the actions."
    if first := found["first_new"].get(key):
        yield f"{both} It begins at {named('node', first['node'])}, {_when(first['from_h'])}."
    elif len(nodes) != len(usual):
        yield both
    elif nodes:
        yield f"{what} at {_nodes(len(nodes))}, as it does without the actions."


def _cut_off(found: Findings) -> Iterator[str]:
    """No time is given, for a node often has no pressure well before it is cut off."""
    count, usual = (
        sum(len(area["nodes"]) for area in run["cut_off"]) for run in (found, found["baseline"])
    )
    if count > usual:
        yield f"For a time, no source or tank can reach {_nodes(count)}."


def _chlorine(found: Findings) -> Iterator[str]:
    if found["chlorine_low_m3"] is None:
        yield "The site models no chlorine."
    elif (share := found["chlorine_unknown_m3"] / max(found["demand_m3"], 1e-9)) > _NOTICEABLE:
        yield (
            f"The chlorine in {100 * share:.0f} % of the water is not known, and may be low. It is "
            "from before the twin's start (see warm_up), or from a source with no known dose."
        )
    elif not found["chlorine_low"] and not found["baseline"]["chlorine_low"]:
        yield "Chlorine stays over the minimum."


def _sources(found: Findings) -> Iterator[str]:
    changes = [
        f"{source['id']}'s from {100 * source['baseline_share']:.0f} % "
        f"to {100 * source['share']:.0f} %"
        for source in found["sources"]
        if abs(source["share"] - source["baseline_share"]) > _NOTICEABLE
    ]
    if changes:
        yield f"Shares of the water served change: {listed(changes, _MOST_NAMED)}."


def _deposits(found: Findings) -> Iterator[str]:
    for key, what in (
        ("reversed", "The flow reverses"),
        ("stirred", "The water speeds up enough to stir deposits"),
    ):
        if metres := sum(pipe["length_m"] for pipe in found[key]):
            length = f"{metres / 1000:.1f} km" if metres >= 1000 else f"{math.ceil(metres)} m"
            yield f"{what} in {length} of main."


def named(kind: str, name: str) -> str:
    """An ID that is a number would be read as a count."""
    return name if name[0].isalpha() else f"{kind} {name}"


def _when(hours: float) -> str:
    return f"after {round(hours, 1):g} h" if hours >= 0.05 else "from the start"


def _nodes(count: int) -> str:
    return counted(count, "node") if count else "no node"
