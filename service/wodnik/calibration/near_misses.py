"""Junctions that are drawn side by side and not joined, as where a connection was overlooked."""

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from wodnik.arrays import Ints
from wodnik.network.coordinates import coordinates
from wodnik.network.model import Network, NodeKind

_NEAR = 15.0  # m: across a street
_MOST = 5_000


def near_misses(network: Network) -> Ints:
    """Return [pair, 2], the closest first."""
    places, links, none = coordinates(network), network.links, np.zeros((0, 2), np.int64)
    drawn = np.linalg.norm(places[links.start] - places[links.end], axis=1)
    to_scale = links.is_pipe & (drawn > 0)
    junctions = np.flatnonzero(
        np.isfinite(places[:, 0]) & (network.nodes.kind == NodeKind.JUNCTION)
    )
    if not to_scale.any() or len(junctions) < 2:
        return none
    reach = _NEAR * float(np.median(drawn[to_scale] / links.length[to_scale]))
    among = places[junctions]
    nearest = KDTree(among).query(among, k=range(1, 5), distance_upper_bound=reach)
    apart, other = map(np.asarray, nearest)
    own, rank = np.nonzero(np.isfinite(apart) & (other > np.arange(len(among))[:, None]))
    if not len(own):
        return none
    pairs = junctions[np.column_stack([own, other[own, rank]])][np.argsort(apart[own, rank])]
    size = len(network.nodes)
    step = csr_array((np.ones(len(links)), (links.start, links.end)), shape=(size, size))
    step = step + step.T
    close = step + step @ step
    close = close + close @ close  # within four links
    return np.asarray(pairs[close[pairs[:, 0], pairs[:, 1]] == 0][:_MOST])
