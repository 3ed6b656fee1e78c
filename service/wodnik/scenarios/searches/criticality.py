"""Shut each source, pump or main in turn, and rank them by the harm."""

from collections.abc import Collection, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from wodnik.network.model import LinkKind
from wodnik.scenarios.scenario import Action, Do
from wodnik.scenarios.searches.crew import Progress, crew_for
from wodnik.scenarios.searches.harm import Harm, harm_of, more, quiet_scenario
from wodnik.site.load import Site
from wodnik.twin.state import State
from wodnik.twin.twin import Twin
from wodnik.units import HOUR
from wodnik_connectors.errors import InputError
from wodnik_connectors.wording import listed

KINDS = ("source", "pump", "main")
_BORE_ROUNDING = 1e-6  # m
_MOST_NAMED = 5


@dataclass(frozen=True, kw_only=True)
class Shutdown:
    """Each figure is beyond the baseline's. With `no_answer` there is none, and no rank."""

    rank: int | None = None
    kind: str
    element: str
    unserved_m3: float | None = None
    low_pressure_nodes: int | None = None
    low_pressure_from_h: float | None = None
    chlorine_low_m3: float | None = None
    chlorine_unknown_m3: float | None = None
    no_answer: str | None = None


@dataclass(frozen=True, kw_only=True)
class Ranking:
    sentences: tuple[str, ...]
    shutdowns: tuple[Shutdown, ...]  # those without an answer, and then the worst first


def rank_shutdowns(
    twin: Twin,
    state: State,
    *,
    kinds: Collection[str] = KINDS,
    least_diameter: float = 0.0,
    hours: float = 24,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Ranking:
    """Each is shut for all the `hours`. A main is a pipe of at least `least_diameter` metres."""
    quiet = quiet_scenario(twin.site, hours)
    cases = shutdowns_of(twin.site, kinds, least_diameter)
    scenarios = [quiet, *(replace(quiet, actions=(action,)) for _, action in cases)]
    with crew_for(twin, state, executor, progress) as crew:
        harms = crew.each(harm_of, scenarios, share=1.0)
        baseline = next(harms)
        assert isinstance(baseline, Harm)
        found = [
            _beside(Shutdown(kind=kind, element=action.element), harm, baseline)
            for (kind, action), harm in zip(cases, harms, strict=True)
        ]
    lost = [case for case in found if case.no_answer]
    # The sort is stable: ties stay as sources, pumps and mains, each in the model's order.
    ranked = sorted((case for case in found if not case.no_answer), key=_harm, reverse=True)
    ranked = [replace(case, rank=rank) for rank, case in enumerate(ranked, start=1)]
    return Ranking(sentences=tuple(_sentences(ranked, lost, hours)), shutdowns=(*lost, *ranked))


def shutdowns_of(
    site: Site, kinds: Collection[str], least_diameter: float
) -> list[tuple[str, Action]]:
    """Raises `InputError` if that selects nothing."""
    network, links = site.network, site.network.links
    kinds = [kinds] if isinstance(kinds, str) else kinds
    if unknown := [kind for kind in kinds if kind not in KINDS]:
        raise InputError(f'there is no kind "{unknown[0]}". Use source, pump or main.')
    is_main = links.is_pipe & (links.diameter >= least_diameter - _BORE_ROUNDING)
    if "main" in kinds and not is_main.any():
        widest = 1000 * links.diameter[links.is_pipe].max(initial=0)
        raise InputError(
            f"no pipe is {1000 * least_diameter:g} mm wide. "
            f"Give a least diameter of {widest:g} mm or less."
        )
    choices = (
        (Do.SHUT_SOURCE, network.nodes.ids, network.sources),
        (Do.SHUT_PUMP, links.ids, np.flatnonzero(links.kind == LinkKind.PUMP)),
        (Do.CLOSE, links.ids, np.flatnonzero(is_main)),
    )
    cases = [
        (kind, Action(do=do, element=ids[place], targets=(place,)))
        for kind, (do, ids, places) in zip(KINDS, choices, strict=True)
        if kind in kinds
        for place in places.tolist()
    ]
    if not cases:
        raise InputError(f"{network.file_name} has nothing of that kind to shut. Name another.")
    return cases


def _beside(case: Shutdown, harm: Harm | str, baseline: Harm) -> Shutdown:
    if isinstance(harm, str):
        return replace(case, no_answer=harm)
    onsets = harm.pressure_low[np.isfinite(harm.pressure_low) & np.isnan(baseline.pressure_low)]
    return replace(
        case,
        unserved_m3=more(harm.unserved.sum(), baseline.unserved.sum()),
        low_pressure_nodes=len(onsets),
        low_pressure_from_h=round(float(onsets.min()) / HOUR, 2) if len(onsets) else None,
        chlorine_low_m3=more(harm.chlorine_low, baseline.chlorine_low),
        chlorine_unknown_m3=more(harm.chlorine_unknown, baseline.chlorine_unknown),
    )


def _harm(case: Shutdown) -> tuple[float, ...]:
    return case.unserved_m3 or 0, case.low_pressure_nodes or 0, case.chlorine_low_m3 or 0


def _sentences(ranked: list[Shutdown], lost: list[Shutdown], hours: float) -> Iterator[str]:
    harmful = [case for case in ranked if max(_harm(case)) > 0]
    yield (
        f"Shutdowns of {hours:g} hours that leave customers worse off: "
        f"{len(harmful):,} of {len(ranked):,}."
    )
    for case in harmful[:_MOST_NAMED]:
        unserved, nodes, chlorine = _harm(case)
        harms = (
            f"{unserved:,.1f} m³ more are not served" * (unserved > 0),
            f"pressure fails at {nodes:,} more node{'s' * (nodes > 1)}" * (nodes > 0),
            f"{chlorine:,.1f} m³ more are short of chlorine" * (chlorine > 0),
        )
        yield f"{case.rank}. Without {case.kind} {case.element}, {', '.join(filter(None, harms))}."
    if lost:
        named = listed([f"{case.kind} {case.element}" for case in lost], _MOST_NAMED)
        yield f"The model has no solution without {named}. The harm there is not known."
