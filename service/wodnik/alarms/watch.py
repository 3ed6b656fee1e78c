"""Run every detector over one interval's results."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wodnik.alarms.alarm import NO_ALARM, Alarm, Docket, Finding, Kind, Severity
from wodnik.alarms.area_alarms import AreaWatch
from wodnik.alarms.areas import Area, areas_of
from wodnik.alarms.bursts.burst import Burst
from wodnik.alarms.bursts.schedule import an_hour_on, watch_bursts
from wodnik.alarms.causes.diagnoser import Diagnoser, Drawn
from wodnik.alarms.causes.history import History
from wodnik.alarms.inquest import Inquest
from wodnik.alarms.latch import Latch
from wodnik.alarms.limits import KINDS, OF_TANKS, OF_WATER, Limits
from wodnik.alarms.sensor_alarms import SensorWatch
from wodnik.alarms.sensor_latches import POOLS, SensorLatches
from wodnik.alarms.sensor_wording import Sensed
from wodnik.arrays import Ints
from wodnik.demand.zones import Zones
from wodnik.hydraulics.solver import Solver
from wodnik.sensors.comparison import Modelled
from wodnik.sensors.health import Fault
from wodnik.sensors.memory import Latest
from wodnik.sensors.roster import Roster
from wodnik.site.clock import iso, utc


@dataclass(frozen=True, eq=False)
class Vigil:
    """What the detectors remember. An owner is the number of an active alarm, by node or sensor."""

    active: tuple[Alarm, ...]
    latches: Mapping[str, Latch]
    owners: Mapping[str, Ints]
    history: History
    bursts: Mapping[str, Burst]  # by the ID of the alarm


class Watched(NamedTuple):
    vigil: Vigil
    alarms: tuple[Alarm, ...]  # the active ones, and those that have just cleared
    areas: Callable[[], list[Area]]


class Watch:
    def __init__(self, roster: Roster, zones: Zones, solver: Solver) -> None:
        self._roster, self._site = roster, roster.site
        same_zone, adjoining = zones.near(roster)
        self._latches = SensorLatches(roster, same_zone)
        self._sensors = SensorWatch(roster, zones, same_zone, adjoining)
        self._limits, self._areas = Limits(roster), AreaWatch(roster, zones)
        self._diagnoser = Diagnoser(roster, zones, solver)

    def begin(self) -> Vigil:
        nodes, links = len(self._site.network.nodes), len(self._site.network.links)
        sizes = {str(kind): nodes + links * (kind in OF_WATER) for kind in KINDS}
        sizes |= dict.fromkeys(POOLS, len(self._roster))
        latches = {name: Latch.off(size) for name, size in sizes.items()}
        owners = {name: np.full(size, NO_ALARM) for name, size in sizes.items()}
        return Vigil((), latches, owners, self._diagnoser.begin(), {})

    def look(
        self,
        vigil: Vigil,
        said: Latest,
        sensed: Sensed,
        model: Modelled,
        drawn: Drawn,
        *,
        time: int,
        started: int,
        failure: str | None,
    ) -> Watched:
        network, docket = self._site.network, Docket(vigil.active, utc(time))
        if failure:
            self._model_failed(docket, failure)
        latches = self._latches.after(vigil.latches, sensed, said, time)
        owners = self._sensors.enter(latches, vigil.owners, sensed, started, docket)
        case = self._diagnoser.case(vigil.history, sensed, model, drawn, time)
        bursts = an_hour_on(vigil.bursts) if case.history.is_new_hour else vigil.bursts
        leaks = Inquest(case, bursts, sensed, docket).hold(latches, owners)
        bursts = watch_bursts(case, bursts, docket, leaks)
        # Checks far downstream are no reason to ignore an analyser that finds no chlorine.
        doubted = sensed.health.aside & ~(
            sensed.health.has(Fault.DISPUTED) & self._roster.is_quality
        )
        breaches = list(self._limits.breaches(model, said.without(doubted)))
        for breach in breaches:
            kind, on_delay = str(breach.kind), self._site.settings.alarms.on_delay
            latches[kind] = latch = vigil.latches[kind].after(breach.evidence, time, on_delay)
            newly, owner = latch.on & ~vigil.latches[kind].on, vigil.owners[kind]
            owners[kind] = self._areas.enter(
                breach, latch, owner, newly=newly, model=model, docket=docket
            )
        alarms, renumbered = docket.close()
        active = tuple(alarm for alarm in alarms if alarm.cleared is None)

        def areas() -> list[Area]:
            by_area = (breach for breach in breaches if breach.kind not in OF_TANKS)
            return [
                a for b in by_area for a in areas_of(network, b, latches[b.kind].tripped, model)
            ]

        owners = {pool: renumbered[owner] for pool, owner in owners.items()}
        return Watched(Vigil(active, latches, owners, case.history, bursts), alarms, areas)

    def _model_failed(self, docket: Docket, cause: str) -> None:
        for number, alarm in enumerate(docket.alarms):
            if alarm.kind == Kind.MODEL_FAILED:
                docket.uphold(number)
                return
        message = f"The model has had no solution since {iso(docket.time)}: {cause}."
        docket.enter(Finding(Kind.MODEL_FAILED, self._site.name, Severity.HIGH, message))
