"""What the console keeps of a step or a forecast: records of one fixed layout for each site."""

import hashlib
from collections.abc import Iterator
from dataclasses import asdict, fields
from datetime import datetime, timedelta
from enum import StrEnum
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from wodnik.demand.balance import ZONE_TERMS
from wodnik.demand.zones import Zones
from wodnik.quality.site_recipe import site_recipe
from wodnik.scenarios.outcome import Outcome, main_source
from wodnik.sensors.memory import latest
from wodnik.sensors.roster import Roster
from wodnik.sensors.theil import Theil
from wodnik.site.load import Site
from wodnik.twin.results import Results
from wodnik.twin.state import State
from wodnik.units import DAY, HOUR, MINUTE

PAST = 2 * DAY
FIT_TERMS = tuple(field.name for field in fields(Theil))
_OF_NODES = ("head", "pressure", "demand", "chlorine", "thm", "age")
# Each divides the next, so a time that is kept at one pace is kept at every quicker one.
_PACES = (MINUTE, 5 * MINUTE, 15 * MINUTE, HOUR, 3 * HOUR, 6 * HOUR, DAY)
_ROOM = 64_000_000  # bytes, for the frames of one kind

Record = np.ndarray[tuple[()], np.dtype[np.void]]


class Kind(StrEnum):
    SENSORS = "sensors"  # with the zones' balances
    NETWORK = "network"
    FORECAST = "forecast"


class Frame(NamedTuple):
    kind: Kind
    time: datetime
    data: bytes


class Framer:
    """Values are in SI, and NaN is not known. `pace` is the time between the frames that stay."""

    def __init__(self, site: Site) -> None:
        recipe, network = site_recipe(site), site.network
        self.site, self.roster = site, Roster(site, recipe)
        zones = Zones.find(self.roster)
        self.zones, self.has_customers = zones.names, zones.has_customers
        self.sources = recipe.species.sources
        self.has_chlorine, self.has_thm = recipe.has_chlorine, recipe.species.has_thm
        of_network = _network_layout(len(network.nodes), len(network.links))
        of_sensors = _sensors_layout(len(site.sensors), len(zones))
        self.layout = {Kind.SENSORS: of_sensors} | dict.fromkeys(list(Kind)[1:], of_network)
        past = _pace(of_network, PAST, least=5 * MINUTE)
        self.pace = {
            Kind.SENSORS: min(past, _pace(of_sensors, PAST, least=MINUTE)),
            Kind.NETWORK: past,
            # Unlike the past, it is written whole each time, so it gets less room.
            Kind.FORECAST: _pace(of_network, 2 * site.settings.forecast.horizon, least=15 * MINUTE),
        }
        sensors = [(s.tag, str(s.quantity), s.element, s.datum) for s in site.sensors]
        meaning = (network.layout, sensors, self.zones, self.sources, of_network, of_sensors)
        self.fingerprint = hashlib.sha256(repr(meaning).encode()).hexdigest()[:16]

    def of_step(self, state: State, results: Results) -> list[Frame]:
        return [
            Frame(Kind.SENSORS, results.time, self._sensors(state, results).tobytes()),
            Frame(Kind.NETWORK, results.time, self._network(results).tobytes()),
        ]

    def of_forecast(self, outcome: Outcome) -> Iterator[Frame]:
        """The first is of the time at which it was made."""
        times = int(outcome.start.timestamp()) + outcome.seconds
        _, rows = np.unique(times // self.pace[Kind.FORECAST], return_index=True)
        for row in rows.tolist():
            record = np.zeros((), self.layout[Kind.FORECAST])
            for name in (*_OF_NODES, "flow", "source", "source_share"):
                record[name] = getattr(outcome, name)[row]
            record["solved"], record["dry"] = True, ~outcome.supplied[row]
            time = outcome.start + timedelta(seconds=int(outcome.seconds[row]))
            yield Frame(Kind.FORECAST, time, record.tobytes())

    def _network(self, results: Results) -> Record:
        record, nodes = np.zeros((), self.layout[Kind.NETWORK]), results.nodes
        for name in _OF_NODES:
            record[name] = getattr(nodes, name)
        shares = np.array([nodes.shares[name] for name in self.sources]).reshape(-1, len(nodes.ids))
        record["source"], record["source_share"] = main_source(shares.T)
        record["solved"], record["dry"] = results.solved, ~nodes.supplied & results.solved
        record["flow"] = results.links.flow
        return record

    def _sensors(self, state: State, results: Results) -> Record:
        record, sensors = np.zeros((), self.layout[Kind.SENSORS]), self.site.sensors
        said = latest(self.roster, state.memory, int(state.time.timestamp()), started=state.started)
        modelled, doubt = np.full((2, len(sensors)), np.nan)
        record["fit"] = np.nan
        for number, sensor in enumerate(sensors):
            compared = results.comparisons[sensor.tag]
            if compared.trusted and compared.modelled is not None:
                modelled[number] = sensor.unit.to_si(compared.modelled)
                doubt[number] = (compared.uncertainty or 0.0) * sensor.unit.scale
            if theil := state.window.theil(number):
                record["fit"][number] = [getattr(theil, term) for term in FIT_TERMS]
        # A reading of an earlier interval is compared with the model as that was then.
        residual = np.where(said.fresh, said.value - modelled, state.health.residual)
        record["residual"] = np.where(said.stands & np.isfinite(modelled), residual, np.nan)
        # As for alarms: a pump that switched within the interval leaves a level open by so much.
        slack = 2 * np.nan_to_num(doubt) * self.roster.is_level
        record["tolerance"] = slack + self.roster.tolerance(
            np.where(said.stands, said.value, modelled)
        )
        record["heard"], record["measured"] = state.memory.time, said.value
        record["modelled"], record["fault"] = modelled, state.health.fault
        record["stands"], record["silent"] = said.stands, said.silent
        for zone, name in enumerate(self.zones):
            record["zones"][zone] = np.array([*asdict(results.zones[name]).values()], np.float64)
        return record


@lru_cache(maxsize=1)
def framer_of(site: Site) -> Framer:
    return Framer(site)


def _network_layout(nodes: int, links: int) -> np.dtype[np.void]:
    columns: list[tuple[Any, ...]] = [(name, "<f4", (nodes,)) for name in _OF_NODES]
    columns += [("flow", "<f4", (links,)), ("source_share", "<f4", (nodes,))]
    return np.dtype(
        [*columns, ("source", "<i2", (nodes,)), ("dry", "?", (nodes,)), ("solved", "?")]
    )


def _sensors_layout(sensors: int, zones: int) -> np.dtype[np.void]:
    by_sensor = dict.fromkeys(("heard", "measured"), "<f8")
    by_sensor |= dict.fromkeys(("modelled", "residual", "tolerance"), "<f4")
    by_sensor |= {"fault": "i1", "stands": "?", "silent": "?"}
    columns: list[tuple[Any, ...]] = [(name, kind, (sensors,)) for name, kind in by_sensor.items()]
    columns += [
        ("fit", "<f4", (sensors, len(FIT_TERMS))),
        ("zones", "<f4", (zones, len(ZONE_TERMS))),
    ]
    return np.dtype([*columns, ("spare", "i1")])  # or a site without sensors might have no bytes


def _pace(layout: np.dtype[np.void], span: int, *, least: int) -> int:
    fitting = (pace for pace in _PACES if pace >= least and span / pace * layout.itemsize <= _ROOM)
    return next(fitting, _PACES[-1])
