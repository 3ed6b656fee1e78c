"""Each zone's balance, from the readings alone."""

from dataclasses import dataclass, fields

import numpy as np

from wodnik.arrays import Bools, Floats
from wodnik.demand.zones import Zones
from wodnik.network.model import NodeKind
from wodnik.sensors.memory import Latest
from wodnik.sensors.roster import Roster, Sets


@dataclass(frozen=True, kw_only=True)
class ZoneBalance:
    """In m³/s. A measured term is None while any of its sensors is silent or set aside."""

    inflow: float | None  # in through its meters, less out
    storage: float | None  # into its tanks, over the interval
    metered: float | None  # by customers with a meter
    unmetered: float | None  # what those leave for all other customers, and for leaks
    estimated: float | None  # the same, as the model has it


ZONE_TERMS = tuple(field.name for field in fields(ZoneBalance))


class Balancer:
    def __init__(self, roster: Roster, zones: Zones) -> None:
        self._roster, self._zones, network = roster, zones, roster.site.network
        self._meters = roster.is_flow & ~roster.is_check
        self._customers = roster.sets == Sets.DEMAND
        self._of_tank = zones.of_node[network.tank_nodes]
        self._has_tank = np.isin(np.arange(len(zones)), self._of_tank)
        unmetered = np.setdiff1d(network.sources, roster.index[self._customers])
        self._unmetered_source = np.isin(np.arange(len(zones)), zones.of_node[unmetered])
        self._junctions = network.nodes.kind == NodeKind.JUNCTION
        self._junctions[roster.index[self._customers]] = False
        self._junctions[network.inflows] = False

    def balances(
        self, before: Latest, now: Latest, volume_gained: Floats, demand: Floats
    ) -> dict[str, ZoneBalance]:
        """`volume_gained` is by tank, and NaN unless measured at both ends of the interval."""
        zones, interval = self._zones, self._roster.site.settings.interval
        storage = zones.sum_by(self._of_tank, volume_gained / interval)
        inflow, metered = self._flows(now)
        # A level tells of the whole interval, so beside a tank the meters must do so too.
        earlier_inflow, earlier_metered = self._flows(before)
        inflow = np.where(self._has_tank, (inflow + earlier_inflow) / 2, inflow)
        metered = np.where(self._has_tank, (metered + earlier_metered) / 2, metered)
        inflow[self._unmetered_source] = np.nan
        estimated = zones.total(np.where(self._junctions, demand, 0.0))
        terms = np.array(
            [inflow, storage, metered, inflow - storage - metered, estimated]
        ).T.tolist()
        return {
            zone: ZoneBalance(
                **{n: v if v == v else None for n, v in zip(ZONE_TERMS, row, strict=True)}
            )
            for zone, row in zip(zones.names, terms, strict=True)
        }

    def _flows(self, said: Latest) -> tuple[Floats, Floats]:
        sides, sum_by = self._zones.of_sensor, self._zones.sum_by
        flow, drawn = self._by_element(said, self._meters), self._by_element(said, self._customers)
        flow[sides[:, 0] == sides[:, 1]] = 0.0
        return sum_by(sides[:, 1], flow) - sum_by(sides[:, 0], flow), sum_by(sides[:, 0], drawn)

    def _by_element(self, said: Latest, which: Bools) -> Floats:
        """Return values that add up to the mean of each element's sensors, or to NaN for none."""
        at = self._roster.index[which]
        standing = np.bincount(at, said.stands[which])[at]
        values = np.zeros(len(which))
        share = said.stands[which] / np.where(standing > 0, standing, np.nan)
        values[which] = np.nan_to_num(said.value[which]) * share
        return values
