"""Pour the water of one version of a network into the next."""

from dataclasses import replace

import numpy as np

from wodnik.arrays import Bools, Floats, Ints
from wodnik.network.model import Network
from wodnik.quality.ledger import ADJUSTED
from wodnik.quality.site_recipe import SiteRecipe
from wodnik.quality.species import CHLORINE_HIGH, PRECURSORS, THM, UNKNOWN, VOLUME
from wodnik.quality.water import Water
from wodnik.twin.adoption.changes import Changes
from wodnik.twin.adoption.places import NEW, carried, only, places, same


def carried_water(
    old: Water, changes: Changes, network: Network, recipe: SiteRecipe, levels: Floats
) -> Water:
    """What is poured away, added or resized is booked as adjusted."""
    columns = places(changes.old.species, changes.new.species)

    def by_new_species(rows: Floats) -> Floats:
        return carried(rows, np.zeros((len(rows), len(columns))), columns)

    rows, counts = old.packed()
    old = Water.unpacked(
        by_new_species(rows), counts, by_new_species(old.at_node), by_new_species(old.ledger)
    )
    if changes.old.waters != changes.new.waters:
        has_had_thm = not recipe.species.has_thm or columns[THM] != NEW
        old = old.altered(lambda water: _give_constants(water, network, recipe, has_had_thm))
    water = _poured(old, changes, network, recipe, network.tank_volumes(levels))
    # A loss that began under other constants or flows says nothing of the new ones.
    return water.ungauged(recipe.species.groups.gauge) if changes.quality_differs else water


def _give_constants(water: Floats, network: Network, recipe: SiteRecipe, has_had_thm: bool) -> None:
    """Constants mix by volume, so the sources' shares tell what they are now."""
    species, shares = recipe.species, water[:, recipe.species.shares]
    feeds = [recipe.feeds[network.nodes.index[source]] for source in species.sources]
    rest = np.maximum(1 - shares.sum(axis=1), 0.0)
    blend = np.column_stack([shares, rest]) @ np.array([*feeds, recipe.unknown])
    thm = water[:, THM].copy() if species.has_thm else None
    water[:, species.constants] = blend[:, species.constants]
    if thm is not None and has_had_thm:
        water[:, THM] = thm
        water[:, PRECURSORS] = np.maximum(blend[:, THM] + blend[:, PRECURSORS] - thm, 0.0)
    elif thm is not None:
        water[:, UNKNOWN] = 1.0  # how much has formed on the way was never worked out


def _poured(
    old: Water, changes: Changes, network: Network, recipe: SiteRecipe, volumes: Floats
) -> Water:
    rows, counts = old.packed()
    first, links = np.cumsum(counts) - counts, len(network.links)
    unknown = recipe.unknown.copy()
    unknown[CHLORINE_HIGH] = max(unknown[CHLORINE_HIGH], rows[:, CHLORINE_HIGH].max())
    at_node = np.tile(unknown, (len(network.nodes), 1))
    spare, spare_counts = Water.filled(network, recipe.tanks, at_node, volumes).packed()
    spare_first = np.cumsum(spare_counts) - spare_counts

    # A tank that mixes in another way starts out stirred.
    alike = same(changes.old.compartments, changes.new.compartments, changes.tanks)
    tanks = only(len(changes.old.links) + changes.tanks, changes.tanks != NEW)
    if len(remixed := np.flatnonzero(~alike & (tanks != NEW))):
        means = old.in_links(len(counts))
        for tank in remixed.tolist():
            its_rows = spare[spare_first[links + tank] :][: spare_counts[links + tank]]
            its_rows[:, VOLUME + 1 :] = means[tanks[tank], VOLUME + 1 :]

    vessels = np.concatenate([changes.links, only(tanks, alike)])
    counts = carried(counts, spare_counts, vessels)
    first = carried(first, len(rows) + spare_first, vessels)
    turned = np.pad(changes.turned, (0, len(tanks)))
    rows = np.concatenate([rows, spare])[_runs(first, counts, turned)]
    held = np.add.reduceat(rows[:, VOLUME], np.cumsum(counts) - counts)
    stretch = np.ones(len(counts))
    np.divide(network.links.volume, held[:links], out=stretch[:links], where=held[:links] > 0)
    rows[:, VOLUME] *= np.repeat(stretch, counts)

    at_node[network.reservoirs] = recipe.initial[network.reservoirs]
    at_node = np.ascontiguousarray(carried(old.at_node.T, at_node.T, changes.nodes).T)
    water, ledger = Water.unpacked(rows, counts, at_node, old.ledger), old.ledger.copy()
    ledger[ADJUSTED] += water.stored() - old.stored()
    return replace(water, ledger=ledger).with_tanks(volumes)


def _runs(first: Ints, counts: Ints, backwards: Bools) -> Ints:
    """Return `counts` numbers from each of `first`, end to end."""
    step = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    step = np.where(np.repeat(backwards, counts), np.repeat(counts, counts) - 1 - step, step)
    numbers: Ints = np.repeat(first, counts) + step
    return numbers
