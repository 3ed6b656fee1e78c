"""Bursts, shut valves and sensor faults, in Net3 and in C-Town (Taormina et al. 2018)."""

from collections.abc import Iterator

from benchmarks.figures import Figure
from benchmarks.incidents import Town, incident_figures
from benchmarks.models import SHARED
from benchmarks.validate.net3_faults import net3
from wodnik import load_site

_SEEDS = (112, 113, 114)  # the diagnosis was developed on others


def figures() -> Iterator[Figure]:
    """One incident at a time, in towns that EPANET plays."""
    for name, site in (("Net3", net3()), ("C-Town", load_site(SHARED / "ctown" / "site.toml"))):
        yield from incident_figures(name, (Town(site, seed) for seed in _SEEDS), each=20)
