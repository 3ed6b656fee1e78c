"""The network as the HTTP API describes it."""

from wodnik.arrays import Bools
from wodnik.network.model import LinkKind, NodeKind
from wodnik.site.load import Site
from wodnik.units import MICROGRAM_PER_LITRE
from wodnik.web.layout import link_bends, node_places
from wodnik.web.resources import Layer, Limit, Links, Network, Nodes

_LINKS = {LinkKind.CHECK_VALVE: "pipe", LinkKind.PIPE: "pipe", LinkKind.PUMP: "pump"}


def network_resource(
    site: Site, *, has_customers: Bools, has_chlorine: bool, has_thm: bool
) -> Network:
    network, settings = site.network, site.settings
    nodes, links = network.nodes, network.links
    places, is_true = node_places(network)
    x, y = places.round(7 if is_true else 3).T.tolist()
    limits = {
        Layer.PRESSURE: Limit(
            low=settings.supply.least_pressure, high=settings.supply.maximum_pressure
        ),
        Layer.CHLORINE: Limit(low=settings.chlorine.minimum),
        Layer.THM: Limit(high=round(settings.thm.limit / MICROGRAM_PER_LITRE, 9)),
    }
    modelled = {Layer.CHLORINE: has_chlorine, Layer.THM: has_thm}
    return Network(
        nodes=Nodes(
            id=nodes.ids,
            kind=[NodeKind(kind).name.lower() for kind in nodes.kind.tolist()],
            x=x,
            y=y,
            has_customers=has_customers.tolist(),
        ),
        links=Links(
            id=links.ids,
            kind=[_LINKS.get(kind, "valve") for kind in links.kind.tolist()],
            start=links.start.tolist(),
            end=links.end.tolist(),
            diameter=links.diameter.round(4).tolist(),
            bends=link_bends(network) if is_true else {},
        ),
        sources=[nodes.ids[node] for node in network.sources.tolist()],
        is_schematic=not is_true,
        layers={layer: limits.get(layer, Limit()) for layer in Layer if modelled.get(layer, True)},
    )
