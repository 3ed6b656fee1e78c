"""What is valid in a site, but will keep its twin from doing what its owner expects."""

from collections.abc import Iterable, Iterator
from os.path import isfile

import numpy as np

from wodnik.arrays import Bools
from wodnik.network.topology import unreachable
from wodnik.site.keys import file_keys
from wodnik.site.load import Site
from wodnik.site.sensor import HEADS, Quantity, Role
from wodnik.units import WEEK, spell_duration
from wodnik_connectors.errors import InputError
from wodnik_connectors.wording import listed

_COMMANDS = (Quantity.STATUS, Quantity.SPEED, Quantity.SETTING)


def review_model(site: Site) -> list[str]:
    """Return the warnings that apply to a model file on its own as well."""
    return [*_cut_off(site), *_long_patterns(site), *_undosed_sources(site)]


def review(site: Site) -> list[str]:
    """Return all warnings. Each says what follows and what to do."""
    return [
        *review_model(site),
        *_unmeasured_tanks(site),
        *_unheard_tags(site),
        *_echoes(site),
        *_missing_certificates(site),
        *_unused(site),
    ]


def _cut_off(site: Site) -> Iterator[str]:
    network = site.network
    if len(nodes := np.flatnonzero(unreachable(network, _may_open(site)))):
        customers = int(network.has_customers[nodes].sum())
        yield (
            f"Nodes with no open path to a reservoir or a tank: {_names(site, nodes)}. They will "
            f"read as having no supply; there is demand at {customers:,} of them. Check the closed "
            "links around them."
        )


def _may_open(site: Site) -> Bools:
    """Return the links that are open, or that a control, a pattern or a reading can open."""
    network = site.network
    result: Bools = network.links.is_open | (network.links.speed_pattern > 0)
    result[[action.link for action in network.actions if action.opens]] = True
    result[list(_inputs(site, _COMMANDS))] = True
    result[[network.links.index[name] for name in site.settings.closed]] = False
    return result


def _long_patterns(site: Site) -> Iterator[str]:
    network = site.network
    used = [network.demands.pattern, network.nodes.head_pattern, network.links.speed_pattern]
    longest = int(network.patterns.length[np.concatenate(used)].max()) * network.patterns.step
    if longest > WEEK and site.settings.start is None:
        yield (
            f"The model has patterns of up to {spell_duration(longest)}, but the twin begins them "
            "again each Monday. To use all of them, give the time of the model's hour 0 in "
            "site.toml, such as start = 2026-01-05T00:00:00."
        )


def _undosed_sources(site: Site) -> Iterator[str]:
    network, settings = site.network, site.settings
    dosed = _inputs(site, (Quantity.CHLORINE,))
    if (chemistry := network.chemistry).is_chlorine:
        dosed |= {source.node for source in chemistry.sources}
        dosed |= {int(node) for node in network.reservoirs if chemistry.initial[node] > 0}
    dosed |= {network.nodes.index[name] for name in settings.booster}
    # A dose of zero is a decision too.
    dosed |= {network.nodes.index[n] for n, s in settings.source.items() if s.chlorine is not None}
    undosed = [node for node in network.sources.tolist() if node not in dosed]
    if not undosed:
        return
    name = network.nodes.ids[undosed[0]]
    cure = f'In site.toml, give a dose such as chlorine = "0.5 mg/L" under [source."{name}"].'
    if dosed:
        yield (
            f"Sources with no chlorine dose: {_names(site, undosed)}. Their water is modelled "
            f'without any. {cure} A dose of "0 mg/L" says that this is right.'
        )
    else:
        yield f"No source has a chlorine dose, so the twin can say nothing about chlorine. {cure}"


def _unmeasured_tanks(site: Site) -> Iterator[str]:
    measured = _inputs(site, HEADS)
    if tanks := [tank.node for tank in site.network.tanks if tank.node not in measured]:
        yield (
            f"Tanks with no input level sensor: {_names(site, tanks)}. Their modelled levels will "
            "drift from the real ones, and the pressures with them. Add a row to the sensor table."
        )


def _unheard_tags(site: Site) -> Iterator[str]:
    mqtt = site.settings.mqtt
    if mqtt is None or mqtt.sparkplug or mqtt.shape.names_tags or not (pattern := mqtt.topics):
        return
    misfits = {}
    for sensor in site.sensors:
        try:
            pattern.topic(sensor.tag)
        except InputError as error:
            misfits[sensor.tag] = str(error)
    if misfits:
        first = next(iter(misfits.values()))
        yield f"Tags that can never arrive over MQTT: {listed(list(misfits))}. {first}"


def _echoes(site: Site) -> Iterator[str]:
    mqtt = site.settings.mqtt
    if mqtt is None or mqtt.topics is None:
        return
    for name, own in site.settings.notify.items():
        if own.via == "mqtt" and mqtt.topics.tag(f"{own.topic}/kind/id") is not None:
            yield (
                f'The alarms under "{own.topic}" fit the readings\' topic "{mqtt.topic}", so the '
                f"twin will count them as unknown tags. Under [notify.{name}], give another topic."
            )


def _missing_certificates(site: Site) -> Iterator[str]:
    # No error, for a site is also replayed and calibrated where its keys are not to be had.
    files = file_keys(site.settings.mqtt) if site.settings.mqtt else ()
    if missing := [name for _, name in files if not isfile(site.folder / name)]:  # noqa: PTH113
        yield f"Files under [mqtt] that are not there: {listed(missing)}. wodnik run needs them."


def _unused(site: Site) -> Iterator[str]:
    inputs = [sensor for sensor in site.sensors if sensor.role == Role.INPUT]
    if idle := [sensor.tag for sensor in inputs if sensor.quantity == Quantity.THM]:
        yield (
            f"These inputs set nothing in the model, and are only compared: {listed(idle)}. "
            'Give them the role "check".'
        )


def _inputs(site: Site, quantities: Iterable[Quantity]) -> set[int]:
    return {s.index for s in site.sensors if s.role == Role.INPUT and s.quantity in quantities}


def _names(site: Site, nodes: Iterable[int]) -> str:
    return listed([site.network.nodes.ids[node] for node in nodes])
