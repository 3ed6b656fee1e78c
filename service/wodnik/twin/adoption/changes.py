"""What two versions of a site have in common, by IDs and tags."""

import numpy as np

from wodnik.arrays import Bools, Ints
from wodnik.demand.zones import NO_ZONE
from wodnik.twin.adoption.legend import Legend
from wodnik.twin.adoption.places import NEW, only, places, same


class Changes:
    """Arrays are in the new site's order. Those named for elements hold their `places`."""

    def __init__(self, old: Legend, new: Legend) -> None:
        self.old, self.new = old, new
        named = places(old.nodes, new.nodes)
        self.nodes = only(named, same(old.node_kind, new.node_kind, named))
        self.tanks = places(old.tank_nodes.tolist(), self.nodes[new.tank_nodes].tolist())

        links = places(old.links, new.links)
        ends, were = named[new.ends], old.ends[:, links]
        self.turned: Bools = (ends == were[::-1]).all(axis=0)
        joins_the_same = (ends == were).all(axis=0) | self.turned
        self.links = only(links, joins_the_same & same(old.is_pipe, new.is_pipe, links))
        driven = only(self.links, ~self.turned)[new.driven_valves]
        self.valves = places(old.driven_valves.tolist(), driven.tolist())

        self.sensors = places(old.instruments, new.instruments)
        pairs = zip(self.sensors.tolist(), new.fittings, strict=True)
        self.untouched: Bools = np.array(
            [place != NEW and old.fittings[place] == fitting for place, fitting in pairs], np.bool_
        )

    @property
    def share_in_common(self) -> float:
        links = max(len(self.old.links), len(self.new.links))
        return float((self.links != NEW).sum()) / links

    def inputs_differ(self, *, of_quality: bool) -> bool:
        before, after = (
            {
                (instrument, fitting)
                for instrument, fitting in zip(site.instruments, site.fittings, strict=True)
                if fitting.is_input and fitting.is_quality == of_quality
            }
            for site in (self.old, self.new)
        )
        return before != after

    @property
    def flows_differ(self) -> bool:
        return self.old.hydraulics != self.new.hydraulics or self.inputs_differ(of_quality=False)

    @property
    def quality_differs(self) -> bool:
        differs = self.flows_differ or self.old.chemistry != self.new.chemistry
        return differs or self.inputs_differ(of_quality=True)

    def zones(self) -> Ints:
        """A zone is the same if no node has entered or left it but to enter or leave the model."""
        old, new, common = self.old, self.new, self.nodes != NEW
        found = np.full(new.weekly_demand.shape[-1], NEW)
        if old.timezone != new.timezone:  # habits go by the local clock
            return found
        was, now = np.unique([old.zone[self.nodes[common]], new.zone[common]], axis=1)
        alone = np.bincount(was - NO_ZONE)[was - NO_ZONE] == 1
        alone &= np.bincount(now - NO_ZONE)[now - NO_ZONE] == 1
        alone &= (was != NO_ZONE) & (now != NO_ZONE)
        found[now[alone]] = was[alone]
        return found
