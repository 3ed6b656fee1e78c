"""The longest that a source can be off before service fails."""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from wodnik.alarms.alarm import Kind
from wodnik.scenarios.scenario import LONGEST, Scenario, load_scenario
from wodnik.scenarios.searches.crew import Progress, crew_for
from wodnik.scenarios.searches.harm import Harm, harm_of, more, quiet_scenario
from wodnik.scenarios.sentences import named, running_bursts
from wodnik.site.load import Site
from wodnik.twin.state import State
from wodnik.twin.twin import Twin
from wodnik.units import HOUR
from wodnik_connectors.errors import InputError

_RECOVERY = 24 * HOUR  # tanks that an outage has drawn down may give out only at the next peak
_WORSE = 0.01  # of a node's demand


@dataclass(frozen=True, kw_only=True)
class Failure:
    """What fails first when the source is off for `off_h`. Hours count from the start."""

    off_h: float
    kind: str
    node: str
    at_h: float | None  # None where service is poor anyway, and gets worse
    nodes: int  # that fail at some time
    empty_tanks: tuple[str, ...]  # by then


@dataclass(frozen=True, kw_only=True)
class Outage:
    """With neither `failure` nor `no_answer`, service held for all the hours that were tried."""

    sentences: tuple[str, ...] = ()
    source: str
    longest_h: float
    failure: Failure | None
    no_answer: str | None  # why an outage one step longer could not be judged
    chlorine_low_m3: float | None  # beyond the baseline's, at the longest


def longest_outage(
    twin: Twin,
    state: State,
    source: str,
    *,
    hours: float = 48,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Outage:
    """The source goes off now, for up to `hours`. The day after its return counts too."""
    whole = outage_scenario(twin.site, source, hours)
    [shut], longest = whole.actions, whole.duration - _RECOVERY
    lengths = [*range(0, longest, whole.step), longest]

    def off_for(place: int) -> Scenario:
        return replace(whole, actions=(replace(shut, until=lengths[place]),) if place else ())

    holds, fails = 0, len(lengths)
    harms: dict[int, Harm | str] = {}
    failure, trials = None, [0, fails - 1]
    with crew_for(twin, state, executor, progress) as crew:
        while trials:
            cases = [off_for(place) for place in trials]
            harms.update(zip(trials, crew.each(harm_of, cases, share=0.4), strict=True))
            baseline = harms[0]
            assert isinstance(baseline, Harm)
            for place in trials:
                harm, off = harms[place], lengths[place]
                found = None if isinstance(harm, str) else _failure(twin.site, harm, baseline, off)
                if found or isinstance(harm, str):
                    fails, failure = place, found
                    break
                holds = place
            trials = _trials(holds, fails, failure, whole.step)
    safe, beyond = harms[holds], harms.get(fails)
    assert isinstance(safe, Harm)
    assert isinstance(baseline, Harm)
    outage = Outage(
        source=source,
        longest_h=_hours(lengths[holds]),
        failure=failure,
        no_answer=beyond if isinstance(beyond, str) else None,
        chlorine_low_m3=more(safe.chlorine_low, baseline.chlorine_low),
    )
    return replace(outage, sentences=(*_sentences(outage, twin.site), *running_bursts(state)))


def outage_scenario(site: Site, source: str, hours: float) -> Scenario:
    """Return the source off for `hours` and the recovery. Raises `InputError`."""
    if not 0 < hours * HOUR <= LONGEST - _RECOVERY:
        most = (LONGEST - _RECOVERY) // HOUR
        raise InputError(f"hours must be a number over 0 and up to {most}, not {hours!r}.")
    off = quiet_scenario(site, hours).duration
    try:
        asked = load_scenario(site, {"action": [{"type": "shut_source", "element": source}]})
    except InputError as error:
        raise InputError(f"the source: {str(error).partition(': ')[2]}") from None
    return replace(quiet_scenario(site, (off + _RECOVERY) / HOUR), actions=asked.actions)


def _trials(holds: int, fails: int, failure: Failure | None, step: int) -> list[int]:
    """They do not depend on the number of workers, so neither does the answer."""
    trials = {holds + (fails - holds) * third // 3 for third in (1, 2)}
    if failure and failure.at_h is not None and failure.at_h < failure.off_h:
        # Most often it is enough to be back just before that.
        just_before = int(failure.at_h * HOUR // step)
        if holds <= just_before < fails:
            trials = {just_before, just_before + 1}
    return sorted(place for place in trials if holds < place < fails)


def _failure(site: Site, harm: Harm, baseline: Harm, off: int) -> Failure | None:
    """A node that fails in the baseline too counts only if it goes without more water."""
    worse = harm.unserved - baseline.unserved > _WORSE * harm.wanted
    onset = np.array([harm.no_supply, harm.pressure_low])
    usual = np.array([baseline.no_supply, baseline.pressure_low])
    fails = np.isfinite(onset) & (np.isnan(usual) | worse)
    if not fails.any():
        return None
    times = np.where(fails, np.where(onset >= usual, np.inf, onset), np.nan)
    kind, node = np.argwhere(times == np.nanmin(times))[0].tolist()
    time, ids = times[kind, node], site.network.nodes.ids
    emptied = (harm.empty_at <= time) & ~(baseline.empty_at <= time)
    return Failure(
        off_h=_hours(off),
        kind=str((Kind.NO_SUPPLY, Kind.PRESSURE_LOW)[kind]),
        node=ids[node],
        at_h=_hours(time) if np.isfinite(time) else None,
        nodes=int(fails.any(axis=0).sum()),
        empty_tanks=tuple(ids[tank] for tank in np.flatnonzero(emptied)),
    )


def _sentences(outage: Outage, site: Site) -> Iterator[str]:
    source, longest, failure = named("Source", outage.source), outage.longest_h, outage.failure
    if outage.no_answer:
        yield f"{source} can be off for {longest:g} h. Longer is not known, for {outage.no_answer}"
    elif not failure:
        yield f"{source} can be off for {longest:g} h, the longest tried, and service holds."
    else:
        yield f"{source} can be off for {longest:g} h." if longest else f"{source} cannot be off."
        what = f"pressure falls under {site.settings.supply.least_pressure:g} m"
        what = "the supply fails" if failure.kind == Kind.NO_SUPPLY else what
        node = named("node", failure.node)
        if failure.at_h is None:
            first = f"{node}, which is poorly served anyway, goes without more water"
        else:
            back = ", when the source is back already" * (failure.at_h > failure.off_h)
            first = f"{what} first at {node}, after {round(failure.at_h, 1):g} h{back}"
        yield f"If it is off for {failure.off_h:g} h, {first}."
        if failure.empty_tanks:
            tanks = ", ".join(named("tank", tank) for tank in failure.empty_tanks)
            yield f"Empty by then: {tanks}."
    if (short := outage.chlorine_low_m3 or 0) > 0:
        yield f"With {longest:g} h off, {short:,.1f} m³ more are served short of chlorine."


def _hours(seconds: float) -> float:
    return round(float(seconds) / HOUR, 3)
