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
