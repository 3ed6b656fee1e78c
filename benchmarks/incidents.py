"""Put bursts, shut valves and sensor faults into a town, and see what the twin takes them for."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import UTC, datetime
from itertools import islice
from statistics import fmean
from typing import NamedTuple

import numpy as np

from benchmarks.faults import Bench
from benchmarks.figures import Figure
from benchmarks.town import Row, town_readings
from wodnik import Alarm, Site
from wodnik.alarms.alarm import Kind, Severity
from wodnik.alarms.diagnosis import Cause
from wodnik.network.model import LinkKind, NodeKind
from wodnik.toolkit.codes import DemandModel, Link, Node
from wodnik.toolkit.project import Project, ToolkitError
from wodnik.units import DAY, HOUR

_MONDAY = datetime(2026, 1, 5, tzinfo=UTC)
_DAYS, _LASTS = 10, 6 * HOUR
_EARLIEST, _LATEST = 3 * DAY, 4 * DAY  # of an onset
_PIPES_OFF_BY = 0.1  # in roughness
_SPEEDS, _AT_PRESSURE = (1.0, 3.0), 40.0  # a burst's flow, in m/s over its pipe's bore, at metres
_WIDEST = 0.3  # m: a wider pipe bursts as one of this bore does

Event = Callable[[Project], None]


class Incident(NamedTuple):
    cause: Cause
    element: str
    alarms: list[Alarm]  # that the sound town does not raise

    @property
    def is_noticed(self) -> bool:
        """The notice of standing errors says that there is no event."""
        return any(a.kind != Kind.DEVIATION or a.severity != Severity.LOW for a in self.alarms)

    @property
    def told_apart(self) -> bool:
        """Of the alarms that stand at the end, some give the right cause, and none another."""
        standing = [alarm for alarm in self.alarms if not alarm.cleared]
        return (_causes(standing) or _causes(self.alarms)) == {self.cause}

    @property
    def never_misled(self) -> bool:
        """The same of all alarms, those that have cleared too."""
        return _causes(self.alarms) == {self.cause}

    @property
    def is_placed(self) -> bool:
        """A search area holds it, or it is a suspect."""
        areas = (alarm.diagnosis.area for alarm in self.alarms if alarm.diagnosis)
        named = {alarm.suspect for alarm in self.alarms}
        return self.element in named.union(*areas)


class Town:
    """Its pipes and its demands are not quite the model's."""

    def __init__(self, site: Site, seed: int) -> None:
        self._site, self._seed, self._random = site, seed, np.random.default_rng(seed)
        network, links = site.network, site.network.links
        self._roughness = self._random.uniform(1 - _PIPES_OFF_BY, 1 + _PIPES_OFF_BY, len(links))
        self.bench = Bench(site, _MONDAY, self._readings(self._steps(_DAYS * DAY)))
        is_junction = network.nodes.kind == NodeKind.JUNCTION
        free = links.is_open & (links.kind == LinkKind.PIPE)
        free[list(network.controlled_links)] = False
        self._pipes = np.flatnonzero(free & is_junction[links.start] & is_junction[links.end])

    def sensor_faults(self, count: int) -> Iterator[Incident]:
        lasting = [t for t in self.bench.trials(self._seed, count) if "spike" not in t.fault.name]
        for trial in (lasting[n] for n in self._random.permutation(len(lasting))):
            yield Incident(Cause.SENSOR, trial.tag, self.bench.run(trial).alarms)

    def bursts(self) -> Iterator[Incident]:
        yield from map(self.burst, self._random.permutation(self._pipes).tolist())

    def burst(self, pipe: int) -> Incident:
        links, units = self._site.network.links, self._site.network.units
        bore = min(links.diameter[pipe], _WIDEST)
        flow = self._random.uniform(*_SPEEDS) * math.pi / 4 * bore**2
        half = flow / 2 / units.flow / math.sqrt(_AT_PRESSURE / units.standard_pressure)

        def leak(project: Project) -> None:
            for node in (links.start.item(pipe), links.end.item(pipe)):
                project.set_node(node, Node.EMITTER, half)

        return Incident(Cause.LEAK, links.ids[pipe], self._alarms_of(leak))

    def shut_valves(self) -> Iterator[Incident]:
        for pipe in self._random.permutation(self._pipes).tolist():

            def shut(project: Project, pipe: int = pipe) -> None:
                project.set_link(pipe, Link.STATUS, 0)

            yield Incident(Cause.SHUT, self._site.network.links.ids[pipe], self._alarms_of(shut))

    def _alarms_of(self, event: Event) -> list[Alarm]:
        onset = int(self._random.integers(self._steps(_EARLIEST), self._steps(_LATEST)))
        try:
            rows = self._readings(onset + self._steps(_LASTS), onset, event)
        except ToolkitError:  # EPANET cannot play this one, so there is nothing to show the twin
            return []
        return self.bench.alarms_with(onset, rows[onset:])

    def _readings(self, steps: int, onset: int = -1, event: Event | None = None) -> list[Row]:
        def change(project: Project, step: int) -> None:
            if not step:  # customers who are cut off get no water
                required = self._site.settings.supply.required_pressure
                required /= self._site.network.units.pressure
                project.call("setdemandmodel", DemandModel.PRESSURE_DRIVEN, 0.0, required, 0.5)
            for pipe in np.flatnonzero(self._site.network.links.is_pipe & (not step)).tolist():
                roughness = project.link(pipe, Link.ROUGHNESS) * self._roughness[pipe]
                project.set_link(pipe, Link.ROUGHNESS, roughness)
            if event and step == onset:
                event(project)

        loggers = [sensor.tag for sensor in self._site.sensors if sensor.quantity == "pressure"]
        rows = town_readings(self._site, steps, seed=self._seed, event=change)
        # A main that has run empty reads nothing, whatever suction the solver gives it.
        return [row | {tag: max(row[tag], 0.0) for tag in loggers} for row in rows]

    def _steps(self, seconds: int) -> int:
        return seconds // self._site.settings.interval


def incident_figures(name: str, towns: Iterable[Town], each: int) -> Iterator[Figure]:
    """In each town, incidents are drawn until so many of each kind have raised an alarm."""
    drawn, noticed = Counter[str](), defaultdict[str, list[Incident]](list)
    for town in towns:
        kinds = {
            "bursts": town.bursts(),
            "shut valves": town.shut_valves(),
            "sensor faults": town.sensor_faults(each),
        }
        for kind, incidents in kinds.items():
            found = list(islice(((n, i) for n, i in enumerate(incidents, 1) if i.is_noticed), each))
            drawn[kind] += found[-1][0]
            noticed[kind] += (incident for _, incident in found)
    for kind, some in noticed.items():
        yield Figure(f"{name}: {kind} drawn, for {len(some)} that raise an alarm", drawn[kind])
        yield Figure("  told apart", sum(incident.told_apart for incident in some))
        yield Figure("  no cause given", sum(not _causes(incident.alarms) for incident in some))
        yield Figure("  named, or in the search area", sum(incident.is_placed for incident in some))
    every = [incident for some in noticed.values() for incident in some]
    share = 100 * fmean(incident.told_apart for incident in every)
    yield Figure(f"{name}: told apart, of {len(every)}", share, "%", at_least=90)
    share = 100 * fmean(incident.never_misled for incident in every)
    yield Figure("  with no passing alarm that gave another cause", share, "%")


def _causes(alarms: Iterable[Alarm]) -> set[Cause]:
    """A throttled valve counts as a shut one."""
    causes = set()
    for alarm in alarms:
        if alarm.kind == Kind.BURST:
            causes.add(Cause.LEAK)
        elif alarm.diagnosis and alarm.diagnosis.explanations:
            causes.add(alarm.diagnosis.explanations[0].cause)
        elif alarm.kind == Kind.SENSOR_FAULT:
            causes.add(Cause.SENSOR)
    return {Cause.SHUT if cause == Cause.THROTTLED else cause for cause in causes}
