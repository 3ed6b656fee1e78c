"""A site: its settings, its network and its sensors, checked against each other."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from os import PathLike
from pathlib import Path

from wodnik.network.load import load_network
from wodnik.network.model import Network, NodeKind
from wodnik.site.elements import find_link, find_node
from wodnik.site.sensor import Sensor
from wodnik.site.sensor_table import read_sensors
from wodnik.site.settings import Settings
from wodnik.site.settings_file import MOST_MISTAKES, Place, SettingsFile
from wodnik.site.waters import thm_of
from wodnik_connectors.errors import InputError


@dataclass(frozen=True, eq=False)
class Site:
    """Everything that a twin is built from. `notes` says how its files were read."""

    name: str
    settings: Settings
    network: Network
    sensors: tuple[Sensor, ...]
    notes: tuple[str, ...]
    folder: Path = Path()  # from which the paths in site.toml count


def load_site(path: str | PathLike[str]) -> Site:
    """Read site.toml and the files that it names, or raise `InputError`."""
    if Path(path).suffix.casefold() == ".inp":
        raise InputError(
            f"{Path(path).name} is a model. Give a site.toml, which wodnik init writes."
        )
    file = SettingsFile(Path(path))
    settings, folder = file.settings, file.path.parent
    network = load_network(folder / settings.network, encoding=settings.encoding)
    first = islice(_mistakes(settings, network), MOST_MISTAKES)
    if mistakes := [str(file.mistake(*found)) for found in first]:
        raise InputError("\n".join(mistakes))
    sensors: tuple[Sensor, ...] = ()
    notes: list[str] = []
    if settings.sensors:
        sensors, notes = read_sensors(
            folder / settings.sensors, network, encoding=settings.encoding
        )
    return Site(
        name=settings.name or Path(settings.network).stem,
        settings=settings,
        network=network,
        sensors=sensors,
        notes=(*file.notes, *network.notes, *notes),
        folder=folder.absolute(),
    )


def bare_site(network: Network) -> Site:
    """Return the site that a site.toml with nothing but this network would give."""
    settings = Settings(network=network.file_name)
    return Site(Path(network.file_name).stem, settings, network, (), network.notes)


def _mistakes(settings: Settings, network: Network) -> Iterator[tuple[Place, str]]:
    checks: list[tuple[str, Iterable[str], Callable[[Network, str], object]]] = [
        ("closed", settings.closed, find_link),
        ("source", settings.source, _find_source),
        ("booster", settings.booster, find_node),
        ("tank", settings.tank, _find_tank),
    ]
    for key, names, find in checks:
        for name in names:
            try:
                find(network, name)
            except ValueError as error:
                yield (key,) if key == "closed" else (key, name), str(error)
    yield from _impossible_limits(settings, network)
    for node in network.sources:
        try:
            thm_of(settings, network.nodes.ids[node])
        except ValueError as error:
            yield ("source", network.nodes.ids[node]), str(error)
            return


def _impossible_limits(settings: Settings, network: Network) -> Iterator[tuple[Place, str]]:
    supply = settings.supply
    if (supply.minimum_pressure or 0) >= supply.maximum_pressure:
        least, most = (f"{head:.0f} m" for head in (supply.least_pressure, supply.maximum_pressure))
        yield ("supply", "minimum_pressure"), f"{least} is not under maximum_pressure, {most}."
    for tank in network.tanks:
        own = settings.tank.get(name := network.nodes.ids[tank.node])
        if own and own.low is not None and own.low >= tank.max_level:
            cure = "Give a level above its floor, and not a head."
            yield ("tank", name, "low"), f"the tank is full at {tank.max_level:.2f} m. {cure}"


def _find_source(network: Network, name: str) -> None:
    if find_node(network, name) not in network.sources:
        raise ValueError(
            f'"{name}" is neither a reservoir nor a junction with an inflow. '
            f"To add chlorine there, use [booster.{name}]."
        )


def _find_tank(network: Network, name: str) -> None:
    if network.nodes.kind[find_node(network, name)] != NodeKind.TANK:
        raise ValueError(f'"{name}" is not a tank.')
