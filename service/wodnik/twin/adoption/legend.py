"""What a state's arrays stand for. Each state carries it, since the site's files may be gone."""

import hashlib
import re
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from wodnik.arrays import Bools, Floats, Ints
from wodnik.demand.valves import Valves
from wodnik.demand.zones import NO_ZONE, Zones
from wodnik.quality.site_recipe import SiteRecipe
from wodnik.quality.species import OWN_DECAY, OWN_SHARE
from wodnik.sensors.roster import Roster, Sets
from wodnik.site.clock import FIRST_MONDAY, ModelClock
from wodnik.site.load import Site
from wodnik.twin import archive
from wodnik.units import DAY, MINUTE, WEEK

Packed = NDArray[np.uint8]

_OF_QUALITY = ("QUALITY", "SOURCES", "REACTIONS", "MIXING")  # the recipe has what counts of these
_NOT_HYDRAULIC = (*_OF_QUALITY, "COORDINATES", "VERTICES", "TAGS", "ENERGY")
_SLOT = 15 * MINUTE


class Instrument(NamedTuple):
    """What must stay the same for a sensor's past readings to be of use."""

    tag: str
    quantity: str
    element: str
    gain: float  # from a raw value to SI


class Fitting(NamedTuple):
    """What else decides how a sensor's readings stand to the model."""

    zero: float  # a raw value of 0, in SI
    datum: float
    floor: float  # of its tank
    valve: str
    is_input: bool
    is_quality: bool


@dataclass(frozen=True, eq=False, kw_only=True)
class Legend:
    interval: int
    timezone: str
    # Digests of:
    hydraulics: str
    chemistry: str
    decay: str  # the constants that chlorine decays by, wherever they apply
    waters: str  # the constants that travel with the water

    nodes: tuple[str, ...]
    node_kind: Ints
    zone: Ints  # whose estimated demand a node has a part in
    weekly_demand: Floats  # by the patterns: [weekday, quarter of an hour, zone]
    links: tuple[str, ...]
    link_kind: Ints
    is_pipe: Bools
    ends: Ints  # [start or end, link]
    setting: Floats
    timetable: Mapping[str, str]  # what the clock or site.toml does to a link
    driven_valves: Ints
    tank_nodes: Ints
    compartments: Ints
    species: tuple[str, ...]
    sources: tuple[str, ...]
    instruments: tuple[Instrument, ...]
    fittings: tuple[Fitting, ...]

    @classmethod
    def of(cls, roster: Roster, zones: Zones, recipe: SiteRecipe) -> Self:
        site, network, links = roster.site, roster.site.network, roster.site.network.links
        zone = zones.of_node.copy()
        zone[roster.index[roster.sets == Sets.DEMAND]] = NO_ZONE
        feeds = sorted((network.nodes.ids[node], feed) for node, feed in recipe.feeds.items())
        return cls(
            interval=site.settings.interval,
            timezone=str(site.settings.timezone),
            hydraulics=_hydraulics(site),
            chemistry=_digest(
                *recipe.kinetics,
                *recipe.tanks,
                *(part for feed in feeds for part in feed),
                recipe.sources,
                _temperatures(site),
            ),
            decay=_decay(site, recipe, feeds),
            waters=_digest(
                *(part for name, feed in feeds for part in (name, feed[recipe.species.constants]))
            ),
            nodes=network.nodes.ids,
            node_kind=network.nodes.kind,
            zone=zone,
            weekly_demand=_weekly_demand(site, zones),
            links=links.ids,
            link_kind=links.kind,
            is_pipe=links.is_pipe,
            ends=np.array([links.start, links.end]),
            setting=links.setting,
            timetable=_timetable(site),
            driven_valves=Valves(roster).links,
            tank_nodes=network.tank_nodes,
            compartments=recipe.tanks.compartments,
            species=recipe.species.names,
            sources=recipe.species.sources,
            instruments=tuple(
                Instrument(s.tag, str(s.quantity), s.element, s.scale * s.unit.scale)
                for s in site.sensors
            ),
            fittings=tuple(_fitting(roster, sensor) for sensor in range(len(roster))),
        )

    def fingerprint(self) -> str:
        """Return what differs between any two sites that would step a state differently."""
        model = self.hydraulics, self.chemistry, self.species
        return _digest(*model, self.instruments, self.fittings, self.interval)

    def packed(self) -> Packed:
        """A twin packs it once, so that saving a state only copies it."""
        return np.frombuffer(zlib.compress(archive.pack(self, {}), 1), np.uint8)

    @classmethod
    def unpacked(cls, packed: Packed) -> Self:
        legend: Self = archive.unpack(zlib.decompress(packed.tobytes()), cls)
        return legend


def _digest(*parts: object) -> str:
    digest = hashlib.sha256()
    for part in parts:
        # In single precision, for the last bit of a computed value may differ between machines.
        is_array = isinstance(part, np.ndarray)
        digest.update((np.asarray(part, "<f4") + 0).tobytes() if is_array else repr(part).encode())
    return digest.hexdigest()


def _hydraulics(site: Site) -> str:
    """It is the text that the toolkit solves, so no parameter can be overlooked."""
    _, *split = re.split(r"(?m)^\[(\w+)\]$", site.network.toolkit_text)
    sections = [
        name + re.sub(r" ;\d+\n", "\n", lines)
        for name, lines in zip(split[::2], split[1::2], strict=True)
        if name not in _NOT_HYDRAULIC
    ]
    settings = site.settings
    return _digest(
        site.network.layout,
        *sections,
        sorted(settings.closed),
        settings.supply.required_pressure,
        str(settings.timezone),
        ModelClock.of(site).hour_zero,
    )


def _temperatures(site: Site) -> tuple[float | None, ...]:
    chlorine = site.settings.chlorine
    return chlorine.temperature, chlorine.reference_temperature, chlorine.temperature_factor


def _decay(site: Site, recipe: SiteRecipe, feeds: list[tuple[str, Floats]]) -> str:
    """One more pipe with the usual constants changes nothing here."""
    kinetics, own = recipe.kinetics, recipe.species.groups.own
    by_vessel = kinetics.bulk, kinetics.order, kinetics.wall, kinetics.lumped_wall
    by_source = [feed[own + OWN_DECAY] * feed[own + OWN_SHARE] for _, feed in feeds]
    return _digest(
        *(np.unique(constants[site.network.holds_water]) for constants in by_vessel),
        np.unique(by_source) if recipe.species.has_own_decay else None,
        kinetics.wall_order,
        kinetics.limiting_potential,
        _temperatures(site),
    )


def _weekly_demand(site: Site, zones: Zones) -> Floats:
    demands, patterns, clock = site.network.demands, site.network.patterns, ModelClock.of(site)
    base, counted = np.zeros((len(patterns.length), len(zones))), zones.weight[demands.node] > 0
    place = demands.pattern[counted], zones.of_node[demands.node[counted]]
    np.add.at(base, place, demands.base[counted])
    week = range(FIRST_MONDAY, FIRST_MONDAY + WEEK, _SLOT)
    multipliers = np.array([patterns.at(clock.model_time(local)) for local in week])
    demand: Floats = multipliers @ base
    return demand.reshape(7, DAY // _SLOT, len(zones))


def _timetable(site: Site) -> dict[str, str]:
    timetable = dict.fromkeys(site.settings.closed, "closed")
    for control in site.network.controls:
        if control.is_timed:
            link, *order = control.action
            name, timer = site.network.links.ids[link], (int(control.trigger), control.threshold)
            timetable[name] = f"{timetable.get(name, '')}{timer}{order}"
    return timetable


def _fitting(roster: Roster, number: int) -> Fitting:
    sensor, network = roster.sensors[number], roster.site.network
    return Fitting(
        zero=float(sensor.to_si(0.0)),
        datum=float(sensor.datum),
        floor=float(network.nodes.elevation[sensor.index]) if roster.is_level[number] else 0.0,
        valve="" if sensor.valve is None else network.links.ids[sensor.valve],
        is_input=not roster.is_check[number],
        is_quality=bool(roster.is_quality[number]),
    )
