"""A network and a site in a few lines, by which their owner can see that they were read right."""

from collections import Counter
from collections.abc import Iterable

from wodnik.network.model import LinkKind, Network, NodeKind
from wodnik.site.load import Site
from wodnik.site.sensor import Role
from wodnik.site.settings import Settings
from wodnik.site.waters import models_thm
from wodnik.units import DAY, HOUR, LITRE, MICROGRAM_PER_LITRE, spell_duration
from wodnik_connectors.wording import counted, listed

Summary = dict[str, str]


def describe_network(network: Network) -> Summary:
    nodes, links = network.nodes, network.links
    kinds = Counter(links.kind.tolist())
    valves = [(kinds[kind], kind.name) for kind in LinkKind if kind > LinkKind.PUMP]
    pipes = (int(links.is_pipe.sum()), "pipe")
    kilometres = links.length[links.is_pipe].sum() / 1000
    hourly = [network.demand_at(time).clip(min=0).sum() for time in range(0, DAY, HOUR)]
    return {
        "Model": f"{network.file_name}, in {network.units.flow_name}, {network.head_loss_formula}",
        "Nodes": _counts((int((nodes.kind == k).sum()), k.name.lower()) for k in NodeKind),
        "Links": _counts([pipes, (kinds[LinkKind.PUMP], "pump"), *valves]),
        "Length": f"{kilometres:,.1f} km",
        "Demand": f"{sum(hourly) / len(hourly) / LITRE:,.1f} L/s on the first day",
        "Sources": listed([nodes.ids[node] for node in network.sources]) or "none",
        "Operation": _counts([(len(network.controls), "control"), (len(network.rules), "rule")]),
        "Chemical": network.chemistry.chemical or "none",
    }


def describe_site(site: Site) -> Summary:
    settings = site.settings
    start = f"{settings.start:%Y-%m-%d %H:%M}" if settings.start else "each Monday"
    summary = {
        "Site": site.name,
        **describe_network(site.network),
        "Clock": f"every {spell_duration(settings.interval)}, {settings.timezone}; "
        f"hour 0 is {start}",
        "Inputs": _sensors(site, Role.INPUT),
        "Checks": _sensors(site, Role.CHECK),
    }
    summary["Chemical"] += " in the model"
    doses = [
        f"{name} {own.chlorine:g} mg/L"
        for name, own in settings.source.items()
        if own.chlorine is not None
    ]
    chosen = {
        "Doses": doses,
        "Decay": _decay(settings),
        "Boosters": list(settings.booster),
        "Mixing": [f"{name} {own.mixing}" for name, own in settings.tank.items() if own.mixing],
        "THM": [f"limit {settings.thm.limit / MICROGRAM_PER_LITRE:g} ug/L"] * models_thm(settings),
    }
    summary |= {label: listed(items) for label, items in chosen.items() if items}
    if settings.closed:
        summary["Kept shut"] = listed(settings.closed)
    if mqtt := settings.mqtt:
        topics = [mqtt.topic, *mqtt.subscriptions[1:]] if mqtt.topics else mqtt.subscriptions
        summary["MQTT"] = f"{mqtt.url}, topic {listed(topics)}"
    if settings.influx:
        summary["InfluxDB"] = f"{settings.influx.url}, bucket {settings.influx.bucket}"
    if settings.grafana:
        summary["Grafana"] = settings.grafana.url
    if settings.notify:
        summary["Notify"] = "; ".join(
            f"{name} by {own.via}, from {own.severity}"
            + (f", every {spell_duration(own.repeat)}" if own.repeat else "")
            for name, own in settings.notify.items()
        )
    return summary


def _decay(settings: Settings) -> list[str]:
    rates = {"bulk": settings.chlorine.bulk_decay}
    rates |= {f"of {name}'s water": own.bulk_decay for name, own in settings.source.items()}
    found = [f"{what} {rate * DAY:.3g}/day" for what, rate in rates.items() if rate is not None]
    return found + ["wall as in site.toml"] * (settings.chlorine.wall_decay is not None)


def _counts(found: Iterable[tuple[int, str]]) -> str:
    return ", ".join(counted(count, noun) for count, noun in found if count) or "none"


def _sensors(site: Site, role: Role) -> str:
    found = Counter(sensor.quantity for sensor in site.sensors if sensor.role == role)
    return ", ".join(f"{count:,} {quantity}" for quantity, count in found.most_common()) or "none"
