import numpy as np

from benchmarks.models import network_of
from tests.borough import MODEL
from wodnik.network.topology import sole_feeds, unreachable


def test_a_sole_feed_is_a_link_whose_closing_cuts_a_node_off():
    network = network_of(
        MODEL.replace("[PUMPS]", "P5b E F 200 100 110\nP8 F G2 9 99 99\n[PUMPS]").replace(
            "[RESERVOIRS]", "G2 5 1\n[RESERVOIRS]"
        )
    )
    found, is_open = [], network.links.is_open
    for link, name in enumerate(network.links.ids):
        without = is_open.copy()
        without[link] = False
        found += [name] * bool(unreachable(network, without).any())
    assert found == ["P8"]
    assert [network.links.ids[link] for link in sole_feeds(network, is_open)] == found


def test_sole_feeds_are_found_among_loops_twin_pipes_and_parts_already_cut_off():
    random, names = np.random.default_rng(1), ["R1", "R2", *(f"J{n}" for n in range(12))]
    pairs = [random.choice(names, 2, replace=False) for _ in range(40)]
    pipes = (f"P{n} {a} {b} 100 100 100" for n, (a, b) in enumerate(pairs + pairs[:8]))
    lines = ["[RESERVOIRS]", "R1 50", "R2 50", "[JUNCTIONS]", *(f"{n} 0 1" for n in names[2:])]
    network = network_of("\n".join([*lines, "[PIPES]", *pipes]))
    links = np.arange(len(network.links))
    for _ in range(60):
        is_open = random.random(len(links)) < 0.3
        dry = unreachable(network, is_open).sum()
        found = [n for n in links if unreachable(network, is_open & (links != n)).sum() > dry]
        assert sole_feeds(network, is_open).tolist() == found
