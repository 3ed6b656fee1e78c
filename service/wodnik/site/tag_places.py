"""Propose a tag's element and quantity, or say why there is no telling."""

from dataclasses import dataclass

import numpy as np

from wodnik.network.model import LinkKind, Network, NodeKind
from wodnik.site.sensor import ON_LINKS, Quantity
from wodnik.site.sensor_table import check_place
from wodnik.site.survey import Seen
from wodnik.site.tag_names import Element, ElementNames, Mention, quantities_in, unit_in
from wodnik.units import Dimension, unit
from wodnik_connectors.telemetry.headings import split_unit
from wodnik_connectors.wording import listed


@dataclass(frozen=True)
class Proposal:
    """A row of the sensor table. None is what the user must fill in, and `note` says why."""

    tag: str
    quantity: Quantity | None
    element: Element | None = None
    unit: str | None = None
    note: str = ""

    @property
    def is_complete(self) -> bool:
        return None not in (self.quantity, self.element, self.unit)


def place_tag(tag: str, seen: Seen, names: ElementNames, network: Network) -> Proposal:
    name = unit_in(split_unit(tag)[0])[0]
    mentions = names.mentions(name) or names.mentions(tag)
    spelled = _only(quantities_in(name) or frozenset(seen.quantities))
    if not mentions:
        return Proposal(tag, spelled, note="it names no element of the model")
    if any(mention.is_derived for mention in mentions):
        return Proposal(tag, None, note="it looks like a total, a limit or an alarm")
    fitting = [
        (mention, quantity)
        for mention in mentions
        if (quantity := _quantity(mention, seen)) and _fits(quantity, mention.element, network)
    ]
    if len(fitting) != 1:
        candidates = [mention for mention, _ in fitting] or mentions
        elements = listed([_spell(mention.element) for mention in candidates])
        why = "not which of them" if fitting else "no quantity that is measured there"
        return Proposal(tag, spelled, note=f"it names {elements}, but {why}")
    [(mention, quantity)] = fitting
    element = mention.element
    # Loggers and stations have numbers too.
    if element.name.isdecimal() and mention.other_words:
        return Proposal(tag, quantity, note=f"its number may or may not be {_spell(element)}")
    if quantity == Quantity.STATUS and not _is_binary(seen):
        return Proposal(tag, None, element, note="a status is 0 or 1, and it has other values")
    return Proposal(tag, quantity, element)


def _quantity(mention: Mention, seen: Seen) -> Quantity | None:
    """Go by the tag's words, or else by its files' names, or else by the element and the unit."""
    if mention.quantities or mention.other_words:
        return _only(mention.quantities)
    if seen.quantities:
        return _only(frozenset(seen.quantities))
    element = mention.element
    if _is_in(seen, Dimension.FLOW):
        return Quantity.FLOW if element.is_link else Quantity.DEMAND
    if not element.is_link:
        if element.kind == NodeKind.TANK:
            return Quantity.LEVEL
        is_length = {name.casefold() for name in seen.units} & {"m", "ft", "maod"}  # may be a head
        return Quantity.PRESSURE if _is_in(seen, Dimension.HEAD) and not is_length else None
    switches = _is_binary(seen) and seen.values.any()
    return Quantity.STATUS if element.kind >= LinkKind.PUMP and switches else None


def _fits(quantity: Quantity, element: Element, network: Network) -> bool:
    if element.is_link != (quantity in ON_LINKS):
        return False
    try:
        check_place(quantity, element.position, network)
    except ValueError:
        return False
    return True


def _is_in(seen: Seen, dimension: Dimension) -> bool:
    try:
        return bool([unit(spelling, dimension) for spelling in seen.units])
    except ValueError:
        return False


def _is_binary(seen: Seen) -> bool:
    return bool(np.isin(seen.values, (0, 1)).all())


def _only(quantities: frozenset[Quantity]) -> Quantity | None:
    return next(iter(quantities)) if len(quantities) == 1 else None


def _spell(element: Element) -> str:
    return f"{'link' if element.is_link else 'node'} {element.name}"
