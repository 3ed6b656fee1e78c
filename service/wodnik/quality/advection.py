"""Move the water one step on: out of the pipes, through each node, and into the next pipes.

`at_node` holds the volume and masses that have reached a node until that node is visited, and
from then on the water that leaves it.
"""

from typing import NamedTuple

from wodnik.arrays import Floats, Ints
from wodnik.network.model import NodeKind
from wodnik.quality.compiled import called, compiled, inlined
from wodnik.quality.dosing import Dosing, dose
from wodnik.quality.ledger import ADJUSTED, DRAWN, FED
from wodnik.quality.parcels import Parcels, clear, collect, concentrate, end_row, pull, push
from wodnik.quality.routing import Graph, Route
from wodnik.quality.rows import add_scaled, copy_scaled, prefetch
from wodnik.quality.species import ABSENT, VOLUME
from wodnik.quality.tanks import PLUG_FLOW, Tanks, at_outlet, displace, stir

SCRATCH_ROWS = 2
_AHEAD = 8  # links. The parcels of a large network do not fit in the near caches
_JUNCTION, _TANK = int(NodeKind.JUNCTION), int(NodeKind.TANK)


class Layout(NamedTuple):
    graph: Graph
    kind: Ints
    tank: Ints  # each node's place among the tanks
    tanks: Tanks
    merge_tolerance: Floats


class Step(NamedTuple):
    """What a step changes in place."""

    parcels: Parcels
    at_node: Floats
    at_tank: Floats  # a booster acts on what leaves a tank, and not on this
    ledger: Floats
    scratch: Floats


@compiled
def drain(volume: Floats, route: Route, parcels: Parcels, at_node: Floats) -> None:
    """Let each link deliver what it can of the water that it holds."""
    for link in range(len(volume)):
        soon = min(link + _AHEAD, len(volume) - 1)
        prefetch(parcels.rows[end_row(parcels, soon, not route.forward[soon])])
        taken = min(route.moved[link], volume[link])
        if taken > 0:
            forward = route.forward[link]
            pull(parcels, link, not forward, taken, at_node[route.downstream[link]])


@compiled
def refill(volume: Floats, route: Route, parcels: Parcels, at_node: Floats, merge: Floats) -> None:
    for link in range(len(volume)):
        soon = min(link + _AHEAD, len(volume) - 1)
        prefetch(parcels.rows[end_row(parcels, soon, route.forward[soon])])
        taken = min(route.moved[link], volume[link])
        if route.moved[link] > 0:
            water = at_node[route.upstream[link]]
            if volume[link] > 0:
                push(parcels, link, route.forward[link], water, taken, volume[link], merge)
            else:
                copy_scaled(parcels.rows[parcels.lo[link]], water, 1.0)


@compiled
def mix(
    layout: Layout,
    route: Route,
    dosing: Dosing,
    seconds: float,
    before: Floats,
    lent: Floats,
    step: Step,
) -> None:
    """Visit each node. `lent` is the water that is taken to pass through each cut link."""
    graph, at_node, ledger = layout.graph, step.at_node, step.ledger
    for cut in range(len(route.cuts)):
        link = route.cuts[cut]
        collect(at_node[route.downstream[link]], lent[cut], route.moved[link] - graph.volume[link])
    for node in route.order:
        water, outflow, inflow = at_node[node], route.outflow[node], route.inflow[node]
        is_plain = not graph.supplies[node] and dosing.kind[node] == ABSENT
        if inflow > 0 and is_plain:
            copy_scaled(water, water, 1 / inflow)
            collect(ledger[DRAWN if inflow > outflow else ADJUSTED], water, outflow - inflow)
        elif is_plain:
            _sample_still_water(graph, node, step.parcels, before, water)
            collect(ledger[ADJUSTED], water, outflow)
        else:
            _visit(layout, dosing, node, outflow, seconds, before, step)
        link = route.first_short[node]
        while link != ABSENT:
            collect(at_node[route.downstream[link]], water, route.moved[link] - graph.volume[link])
            link = route.next_short[link]
    for cut in range(len(route.cuts)):
        link = route.cuts[cut]
        volume = route.moved[link] - graph.volume[link]
        collect(ledger[ADJUSTED], lent[cut], volume)
        collect(ledger[ADJUSTED], at_node[route.upstream[link]], -volume)


@called
def _visit(
    layout: Layout,
    dosing: Dosing,
    node: int,
    outflow: float,
    seconds: float,
    before: Floats,
    step: Step,
) -> None:
    """Visit a tank, a source or a booster."""
    water, ledger, drawn = step.at_node[node], step.ledger, 0.0
    if layout.kind[node] == _TANK:
        _pass_tank(layout, node, outflow, step)
    elif layout.kind[node] == _JUNCTION:
        drawn, lacking = max(0.0, water[VOLUME] - outflow), max(0.0, outflow - water[VOLUME])
        if dosing.inlet[node] != ABSENT:
            collect(water, dosing.feed[dosing.inlet[node]], lacking)
            collect(ledger[FED], dosing.feed[dosing.inlet[node]], lacking)
            lacking = 0.0
        if water[VOLUME] > 0:
            concentrate(water, water)
        else:
            _sample_still_water(layout.graph, node, step.parcels, before, water)
        collect(ledger[ADJUSTED], water, lacking)
    else:
        _book(ledger[DRAWN], water)
        copy_scaled(water, dosing.feed[dosing.inlet[node]], 1.0)
        collect(ledger[FED], water, outflow)
    if dosing.kind[node] != ABSENT:
        dose(dosing, node, water, outflow + drawn, seconds, ledger)
    collect(ledger[DRAWN], water, -drawn)


@inlined
def _sample_still_water(
    graph: Graph, node: int, parcels: Parcels, before: Floats, water: Floats
) -> None:
    """Take the ends of the node's pipes, or its neighbours if it has only pumps and valves."""
    for at in range(graph.first[node], graph.first[node + 1]):
        link = graph.links[at]
        if graph.volume[link] > 0:
            row = parcels.lo[link] if graph.start[link] == node else parcels.hi[link] - 1
            collect(water, parcels.rows[row], 1.0)
    if water[VOLUME] == 0:
        for at in range(graph.first[node], graph.first[node + 1]):
            link = graph.links[at]
            collect(water, before[graph.start[link] + graph.end[link] - node], 1.0)
    concentrate(water, water)


@called
def _pass_tank(layout: Layout, node: int, outflow: float, step: Step) -> None:
    tanks, tank, parcels = layout.tanks, layout.tank[node], step.parcels
    vessel, bypass = len(layout.graph.start) + tank, tanks.bypass[tank]
    water, leaving, spilled = step.at_node[node], step.scratch[0], step.scratch[1]
    clear(leaving)
    clear(spilled)
    concentrate(water, water)
    if tanks.compartments[tank] == PLUG_FLOW:
        capacity, tolerance = tanks.capacity[tank], layout.merge_tolerance
        displace(parcels, vessel, capacity, bypass, tolerance, water, outflow, leaving, spilled)
    else:
        stir(parcels, vessel, tanks.compartment_capacity[tank], water, outflow, leaving, spilled)
    _book(step.ledger[DRAWN], spilled)
    lacking = outflow - leaving[VOLUME]
    if leaving[VOLUME] == 0:
        at_outlet(parcels, vessel, bypass, leaving)
    concentrate(leaving, water)
    collect(step.ledger[ADJUSTED], water, lacking)
    copy_scaled(step.at_tank[tank], water, 1.0)


@called
def _book(drawn: Floats, mass: Floats) -> None:
    drawn[VOLUME] -= mass[VOLUME]
    add_scaled(drawn, mass, -1.0)
