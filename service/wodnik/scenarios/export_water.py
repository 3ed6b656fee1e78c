"""The chlorine of an exported model: what is in the network, what is fed, and how it decays."""

import numpy as np

from wodnik.arrays import Floats
from wodnik.network.model import Mixing, NodeKind, SourceKind
from wodnik.quality.dosing import Doser
from wodnik.quality.site_recipe import tank_models
from wodnik.quality.species import ABSENT, CHLORINE
from wodnik.scenarios.export_draft import Draft
from wodnik.toolkit.codes import Option
from wodnik.units import DAY, MINUTE

_MIXING = ("MIXED", "2COMP", "FIFO", "LIFO")
_BOOSTERS = {SourceKind.MASS: "MASS", SourceKind.FLOW_PACED: "FLOWPACED"}
_MG_PER_G = 1000


def water_sections(draft: Draft) -> None:
    recipe = draft.branch.parts.recipe
    _mixing(draft)
    if not recipe.has_chlorine:
        draft.add("OPTIONS", "QUALITY NONE")
        draft.notes.append("The site models no chlorine, so the file has no water quality.")
        return
    draft.add("OPTIONS", "QUALITY Chlorine mg/L")
    draft.add("OPTIONS", "DIFFUSIVITY", draft.project.option(Option.DIFFUSIVITY))
    draft.add("OPTIONS", "TOLERANCE", 0.001)
    quality = draft.branch.quality(draft.branch.state.water)
    initial = quality.chlorine.copy()
    for node, fed in _sources(draft).items():
        initial[node] = fed
    for node in np.flatnonzero(initial > 0).tolist():
        draft.add("QUALITY", draft.nodes[node], round(initial[node], 6))
    _reactions(draft)
    draft.notes.append(
        "Chlorine is given at nodes and tanks, and EPANET fills each pipe from one end. "
        "THM, age and the sources' shares are left out."
    )
    unknown = np.flatnonzero(~quality.chlorine_known).tolist()
    draft.note(
        "Where chlorine is not known, the least that it can be is written",
        [draft.nodes[node] for node in unknown],
    )


def _sources(draft: Draft) -> dict[int, float]:
    """Write what is fed and dosed. Return the chlorine of the reservoirs that need no source."""
    network, recipe = draft.network, draft.branch.parts.recipe
    doser = Doser(network, recipe.feeds, recipe.sources)
    dosings = [
        doser.at(time, leg.conditions)
        for time, leg in zip(draft.model_times, draft.legs, strict=True)
    ]
    first, steady, lost = dosings[0], {}, []
    boosted = np.flatnonzero(first.kind != ABSENT).tolist()
    for node in boosted:
        strength = np.array([dosing.strength[node] for dosing in dosings])
        if first.kind[node] == SourceKind.MASS:
            strength *= _MG_PER_G * MINUTE
        kind = _BOOSTERS.get(first.kind[node], "SETPOINT")  # which an analyser comes nearest to
        draft.add("SOURCES", draft.nodes[node], kind, *draft.patterned(strength))
    for node in network.sources.tolist():
        fed = np.array([dosing.feed[dosing.inlet[node], CHLORINE] for dosing in dosings])
        is_reservoir = network.nodes.kind[node] == NodeKind.RESERVOIR
        if is_reservoir:
            steady[node] = float(fed[0])
        if fed.any() and (np.ptp(fed) or not is_reservoir):
            if node in boosted:
                lost.append(draft.nodes[node])
            else:
                draft.add("SOURCES", draft.nodes[node], "CONCEN", *draft.patterned(fed))
    draft.note("A node has one source in EPANET, so only the booster is written at", lost)
    return steady


def _reactions(draft: Draft) -> None:
    network, recipe = draft.network, draft.branch.parts.recipe
    kinetics, count, length = recipe.kinetics, len(network.links), draft.units.length
    bulk = kinetics.bulk * draft.legs[0].conditions.warmth * DAY
    if (kinetics.order == 1).all() and not kinetics.limiting_potential:
        bulk += kinetics.lumped_wall * DAY
    elif kinetics.lumped_wall.any():
        draft.notes.append("A wall decay that is a rate has no place beside this bulk reaction.")
    if recipe.species.has_own_decay:
        draft.notes.append(
            "EPANET cannot give each source's water its own decay constant. The file has the "
            "network's constant, so its chlorine will differ from the twin's."
        )
    wall = kinetics.wall * DAY * (1 / length if kinetics.wall_order else _MG_PER_G * length**2)
    draft.add("REACTIONS", "ORDER BULK", kinetics.order[0])
    draft.add("REACTIONS", "ORDER TANK", kinetics.order[-1])
    draft.add("REACTIONS", "ORDER WALL", kinetics.wall_order)
    draft.add("REACTIONS", "LIMITING POTENTIAL", kinetics.limiting_potential)
    pipes = np.flatnonzero(network.links.is_pipe)
    for name, constants in (("BULK", bulk), ("WALL", wall)):
        draft.add("REACTIONS", "GLOBAL", name, usual := _commonest(constants[pipes]))
        for pipe in pipes[constants[pipes] != usual].tolist():
            draft.add("REACTIONS", name, draft.links[pipe], constants[pipe])
    for tank, constant in zip(network.tanks, bulk[count:], strict=True):
        draft.add("REACTIONS", "TANK", draft.nodes[tank.node], constant)


def _commonest(values: Floats) -> float:
    distinct, counts = np.unique(values, return_counts=True)
    return float(distinct[counts.argmax()]) if len(values) else 0.0


def _mixing(draft: Draft) -> None:
    lost = []
    for tank, model in zip(draft.network.tanks, tank_models(draft.branch.site), strict=True):
        mixing, inlet = model.mixing, model.inlet_fraction
        if mixing > Mixing.LIFO:
            lost.append(draft.nodes[tank.node])
        elif mixing:
            fraction = [inlet] if mixing == Mixing.TWO_COMPARTMENT else []
            draft.add("MIXING", draft.nodes[tank.node], _MIXING[mixing], *fraction)
    draft.note("EPANET lacks the mixing model of these tanks, which mix completely", lost)
