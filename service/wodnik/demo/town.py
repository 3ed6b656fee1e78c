"""The town as it really is. EPANET runs it, chlorine too, so the twin is not its own referee."""

from collections.abc import Collection, Generator
from datetime import UTC, datetime, timedelta

import numpy as np

from wodnik.demo.incidents import BURST, CHLORINATOR
from wodnik.demo.story import Story
from wodnik.network.model import SourceKind
from wodnik.site.load import Site
from wodnik.site.sensor import Quantity, Sensor
from wodnik.toolkit import codes
from wodnik.toolkit.codes import Link, Node, Time
from wodnik.toolkit.project import Project
from wodnik.units import DAY, HOUR, LITRE
from wodnik_connectors.readings import Reading

_HOUR_ZERO = datetime(2026, 1, 5, tzinfo=UTC)  # a Monday, as the twin takes it to be
_RUN_IN = 7 * DAY + 6 * HOUR  # fills the pipes and tanks with the town's own water
START = _HOUR_ZERO + timedelta(seconds=_RUN_IN)

_SEED = 3
_LIFETIME = 50 * 365 * DAY  # the toolkit may count seconds in 32 bits
_LAKE_PUMP, _LAKE_HOURS = "10", {1: 1.0, 15: 0.0}  # its speed from each hour on
_AT_CLOCK_TIME = 3  # the toolkit's kind of control

# How the town differs from its model.
_ROUGHNESS_SPREAD, _DEMAND_SPREAD = 0.04, 0.04
_BULK_DECAY, _WALL_DECAY = 0.17, 0.025  # 1/day and m/day

_BURST_EMITTER = 300.0  # gpm at 1 psi
_FAILED_DOSE = 0.02  # mg/L; to EPANET a source of zero is no source, and the old dose stays
_NOISE = {  # standard deviations, in SI
    Quantity.PRESSURE: 0.1,
    Quantity.LEVEL: 0.01,
    Quantity.FLOW: 0.1 * LITRE,
    Quantity.CHLORINE: 0.008,
}


def simulate_town(
    site: Site, story: Story
) -> Generator[tuple[datetime, list[Reading]], None, None]:
    """Yield what the sensors read at the end of each interval from `START`, the same each run."""
    with Project(site.network.toolkit_text) as project:
        town = _Town(site, project)
        time = 0
        while True:
            elapsed = time - _RUN_IN
            is_due = elapsed >= 0 and elapsed % site.settings.interval == 0
            if is_due:
                story.move_to(elapsed)
            town.suffer(story.happening)
            project.solve()
            project.call("runQ")
            if is_due:
                now = START + timedelta(seconds=elapsed)
                yield now, [Reading(s.tag, now, town.read(s)) for s in site.sensors]
            time += project.call("nextH")
            project.call("nextQ")


class _Town:
    def __init__(self, site: Site, project: Project) -> None:
        self._network, self._project = site.network, project
        self._random = np.random.default_rng(_SEED)
        self._doses = {
            site.network.nodes.index[name]: source.chlorine or 0.0
            for name, source in site.settings.source.items()
        }
        self._depart_from_model()
        self._chlorinate()
        self._run_for_ever(site.settings.interval)

    def suffer(self, on: Collection[str]) -> None:
        index, project = self._network.nodes.index, self._project
        project.set_node(index[BURST.element], Node.EMITTER, _BURST_EMITTER * (BURST.name in on))
        works = index[CHLORINATOR.element]
        dose = _FAILED_DOSE if CHLORINATOR.name in on else self._doses[works]
        project.set_node(works, Node.SOURCE_STRENGTH, dose)

    def read(self, sensor: Sensor) -> float:
        noise = self._random.normal(scale=_NOISE.get(sensor.quantity, 0.0))
        return round(sensor.unit.from_si(max(0.0, self._truth(sensor) + noise)), 3)

    def _truth(self, sensor: Sensor) -> float:
        project, units, at = self._project, self._network.units, sensor.index
        match sensor.quantity:
            case Quantity.STATUS:
                return project.link(at, Link.STATUS)
            case Quantity.FLOW:
                return project.link(at, Link.FLOW) * units.flow
            case Quantity.CHLORINE:
                return project.node(at, Node.SOURCE_STRENGTH if at in self._doses else Node.QUALITY)
        return project.node(at, Node.HEAD) * units.length - sensor.datum

    def _depart_from_model(self) -> None:
        network, project, normal = self._network, self._project, self._random.normal
        for pipe in np.flatnonzero(network.links.is_pipe).tolist():
            roughness = project.link(pipe, Link.ROUGHNESS) * normal(1, _ROUGHNESS_SPREAD)
            project.set_link(pipe, Link.ROUGHNESS, roughness)
        for node in np.flatnonzero(network.has_customers).tolist():
            demand = project.node(node, Node.BASE_DEMAND) * normal(1, _DEMAND_SPREAD)
            project.set_node(node, Node.BASE_DEMAND, demand)

    def _chlorinate(self) -> None:
        network, project = self._network, self._project
        project.call("setqualtype", codes.Quality.CHEMICAL, "Chlorine", "mg/L", "")
        project.set_option(codes.Option.QUALITY_TOLERANCE, 0.001)
        for pipe in np.flatnonzero(network.links.is_pipe).tolist():
            project.set_link(pipe, Link.BULK, -_BULK_DECAY)
            project.set_link(pipe, Link.WALL, -_WALL_DECAY / network.units.length)
        for tank in network.tanks:
            project.set_node(tank.node, Node.TANK_BULK, -_BULK_DECAY)
            project.set_node(tank.node, Node.INITIAL_QUALITY, min(self._doses.values()) / 2)
        for node, dose in self._doses.items():
            project.set_node(node, Node.SOURCE_TYPE, SourceKind.CONCENTRATION)
            project.set_node(node, Node.SOURCE_STRENGTH, dose)

    def _run_for_ever(self, interval: int) -> None:
        project, pump = self._project, self._network.links.index[_LAKE_PUMP]
        # The file's own timers for this pump run out after a week.
        for hour, speed in _LAKE_HOURS.items():
            project.call("addcontrol", _AT_CLOCK_TIME, pump + 1, speed, 0, hour * HOUR)
        project.set_time(Time.DURATION, _LIFETIME)
        project.set_time(Time.REPORT_STEP, interval)
        project.set_time(Time.HYDRAULIC_STEP, interval)
        project.call("openH")
        project.call("initH", codes.COLD_START)
        project.call("openQ")
        project.call("initQ", 0)  # saves no file
