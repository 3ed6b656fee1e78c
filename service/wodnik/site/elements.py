"""Find the element that a user names."""

from wodnik.network.model import Links, Network, Nodes
from wodnik_connectors.errors import suggestion


def find_node(network: Network, name: str) -> int:
    return _find(name, network.nodes, network.links, ("node", "link"), network.file_name)


def find_link(network: Network, name: str) -> int:
    return _find(name, network.links, network.nodes, ("link", "node"), network.file_name)


def _find(
    name: str, among: Nodes | Links, others: Nodes | Links, words: tuple[str, str], file_name: str
) -> int:
    if name in among.index:
        return among.index[name]
    cure = f" That is a {words[1]}." if name in others.index else suggestion(name, among.ids)
    raise ValueError(f'there is no {words[0]} "{name}" in {file_name}.{cure}')
