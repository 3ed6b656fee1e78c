"""Hydrant tests: a known draw at a junction for some minutes."""

from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from wodnik.network.model import NodeKind
from wodnik.site.elements import find_node
from wodnik.site.load import Site
from wodnik.site.named_rows import named_rows
from wodnik.units import Dimension, parse_amount
from wodnik_connectors.errors import InputError
from wodnik_connectors.timestamps import parse_time

_COLUMNS = {"node": ("junction", "element"), "from": ("start",), "to": ("end",), "flow": ()}


class HydrantTest(NamedTuple):
    node: int
    start: datetime
    end: datetime
    flow: float


def read_hydrant_tests(path: Path, site: Site) -> list[HydrantTest]:
    """Raises `InputError`."""
    tests = []
    rows = named_rows(
        path, _COLUMNS | {"unit": ()}, required=tuple(_COLUMNS), encoding=site.settings.encoding
    )
    for where, cells in rows:
        try:
            tests.append(_test(cells, site))
        except ValueError as error:
            raise InputError(f"{where}: {error}") from None
    if not tests:
        raise InputError(f"{path.name}: there is no test under the header. Add a row for each.")
    return sorted(set(tests), key=lambda test: (test.start, test.node))


def _test(cells: dict[str, str], site: Site) -> HydrantTest:
    node = find_node(site.network, cells["node"])
    if site.network.nodes.kind[node] != NodeKind.JUNCTION:
        raise ValueError(f'"{cells["node"]}" is not a junction. Name the one at the hydrant.')
    start, end = (parse_time(cells[key], site.settings.timezone) for key in ("from", "to"))
    if end <= start:
        raise ValueError('"to" must be after "from".')
    flow = parse_amount(f"{cells['flow']} {cells['unit']}".strip(), Dimension.FLOW)
    if flow <= 0:
        raise ValueError("the flow must be more than zero.")
    return HydrantTest(node, start, end, flow)
