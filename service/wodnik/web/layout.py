"""Where each node goes on a map."""

import math
from contextlib import suppress

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.sparse.linalg import spsolve

from wodnik.arrays import Floats
from wodnik.network.coordinates import coordinates
from wodnik.network.model import Network
from wodnik.network.statements import statements

_PIVOTS = 50


def node_places(network: Network) -> tuple[Floats, bool]:
    """Return [node, x and y], and whether those are the model's own coordinates."""
    size, links = len(network.nodes), network.links
    graph = csr_array((np.ones(len(links)), (links.start, links.end)), shape=(size, size))
    graph = (graph + graph.T).sign()
    places = coordinates(network)
    known = np.isfinite(places).all(axis=1)
    if len(np.unique(places[known], axis=0)) < max(2, size / 2):
        return _laid_out(graph), False
    if len(rest := np.flatnonzero(~known)):
        # Each goes amid its neighbours. A faint pull to the middle holds those that have none.
        middle = places[known].mean(axis=0)
        springs: csr_array = (diags_array(graph.sum(axis=1)) - graph).tocsr()[rest]
        among = springs[:, rest].tolil()
        among.setdiag(among.diagonal() + 1e-9)
        pull = -springs[:, np.flatnonzero(known)] @ (places[known] - middle)
        places[rest] = middle + spsolve(among.tocsc(), pull)
    return places, True


def link_bends(network: Network) -> dict[int, list[tuple[float, float]]]:
    """Return the model's vertices by link, from its start to its end."""
    bends: dict[int, list[tuple[float, float]]] = {}
    for _, section, (name, *place) in statements(network.toolkit_text):
        if section == "VERTICES":
            with suppress(KeyError, ValueError):
                x, y = map(float, place[:2])
                if math.isfinite(x + y):
                    bends.setdefault(network.links.index[name.strip('"')], []).append((x, y))
    return bends


def _laid_out(graph: csr_array) -> Floats:
    """Keep the number of links between nodes as their distance, by pivot scaling."""
    size, rows = graph.shape[0], []
    part = connected_components(graph)[1]
    nearest = np.full(size, np.inf)
    for _ in range(min(size, _PIVOTS)):
        rows.append(dijkstra(graph, indices=[int(nearest.argmax())], unweighted=True)[0])
        nearest = np.minimum(nearest, rows[-1])
    hops = np.array(rows).T
    squares = np.minimum(hops, hops[np.isfinite(hops)].max() + 1) ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    axes, weights, _ = np.linalg.svd(squares, full_matrices=False)
    places = axes[:, :2] * np.sqrt(weights[:2])
    # Twin dead ends are as far as each other from every pivot, and would hide one another.
    link = np.ptp(places) / max(np.sqrt(squares.max() + 1), 1) / (part.max() + 1)
    return np.asarray(places + np.random.default_rng(0).normal(0, link / 15, places.shape))
