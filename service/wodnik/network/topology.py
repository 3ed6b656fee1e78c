"""What is joined to what."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components, depth_first_order, dijkstra

from wodnik.arrays import Bools, Ints
from wodnik.network.model import Network, NodeKind


class Incidence(NamedTuple):
    """The links at node `n` are `links[first[n] : first[n + 1]]`."""

    first: Ints
    links: Ints


def incidence(network: Network) -> Incidence:
    ends = np.concatenate([network.links.start, network.links.end])
    counts = np.bincount(ends, minlength=len(network.nodes))
    return Incidence(
        first=np.concatenate([[0], np.cumsum(counts)]),
        links=np.argsort(ends, kind="stable") % len(network.links),
    )


def components(network: Network, joining: Bools) -> Ints:
    """Label each node with the part of the network that it is in, over the given links."""
    # Built by rows at once, for sorting and converting would take longer than the search.
    links, size = network.links.by_start[joining[network.links.by_start]], len(network.nodes)
    first = np.zeros(size + 1, np.int32)
    np.cumsum(np.bincount(network.links.start[links], minlength=size), out=first[1:])
    ends = network.links.end[links].astype(np.int32)
    graph = csr_array((np.ones(len(links)), ends, first), shape=(size, size))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def shares_part(part: Ints, marked: Bools) -> Bools:
    """Return the nodes that are in the same part as any marked node."""
    return np.bincount(part, marked)[part] > 0


def unreachable(network: Network, is_open: Bools) -> Bools:
    """Return the nodes with no open path to a reservoir or a tank."""
    return ~shares_part(components(network, is_open), network.nodes.kind != NodeKind.JUNCTION)


def nearest_source(start: Ints, end: Ints, is_source: Bools) -> Ints:
    """Return for each vertex the source that is the fewest one-way steps before it, or -1."""
    if not is_source.any():
        return np.full(len(is_source), -1)
    graph, sources = _graph(start, end, len(is_source)), np.flatnonzero(is_source)
    _, _, nearest = dijkstra(graph, indices=sources, min_only=True, return_predecessors=True)
    return np.maximum(nearest, -1).astype(np.int64)


def sole_feeds(network: Network, is_open: Bools) -> Ints:
    """Return the open links whose closing alone would cut some nodes off from all sources."""
    links, root = np.flatnonzero(is_open), len(network.nodes)  # all sources as one node
    node = np.where(network.nodes.kind == NodeKind.JUNCTION, np.arange(root), root)
    start, end = node[network.links.start[links]], node[network.links.end[links]]
    order, parent = depth_first_order(_graph(start, end, root + 1), root, directed=False)
    rank = np.full(root + 1, -1)
    rank[order] = np.arange(len(order))
    upper, lower = np.where(rank[start] < rank[end], (start, end), (end, start))
    # Of parallel links, only the first is in the search's tree.
    tree = np.flatnonzero(parent[lower] == upper)
    tree = tree[np.unique(lower[tree], return_index=True)[1]]
    # With the tree pointing down and all other links up, each loop is a round trip (Robbins 1939).
    tail, head = lower.copy(), upper.copy()
    tail[tree], head[tree] = upper[tree], lower[tree]
    part = connected_components(_graph(tail, head, root + 1), connection="strong")[1]
    return np.sort(links[tree[part[upper[tree]] != part[lower[tree]]]])


def _graph(start: Ints, end: Ints, size: int) -> csr_array:
    return coo_array((np.ones(len(start)), (start, end)), shape=(size, size)).tocsr()
