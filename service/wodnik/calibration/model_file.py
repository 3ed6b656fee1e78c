"""Write what was fitted into the user's model text."""

from collections.abc import Callable

import numpy as np

from wodnik.arrays import Floats
from wodnik.network.model import LinkKind, Network
from wodnik.network.model_text import ModelText, number, token
from wodnik.units import DAY

_PIPE_STATES = ("OPEN", "CLOSED", "CV")


def write_hydraulics(text: ModelText, drawn: Network, fitted: Network) -> None:
    old, new, units = drawn.links, fitted.links, drawn.units

    def changed(values: Callable[[Network], Floats]) -> list[int]:
        same = np.isclose(values(drawn), values(fitted), rtol=1e-6, atol=0, equal_nan=True)
        return np.flatnonzero(~same).tolist()

    def set_link(link: int, place: int, value: float) -> None:
        section = "PIPES" if old.is_pipe[link] else "VALVES"
        [line] = text.about(section, old.ids[link])
        if line.tokens[place:] and line.tokens[place].upper() in _PIPE_STATES:  # it has no loss
            text.rewrite(line, [*line.tokens[:place], number(value), *line.tokens[place:]])
        else:
            text.set(line, place, number(value))

    for link in changed(lambda network: network.links.diameter):
        set_link(link, 4, new.diameter[link] / units.diameter)
    for link in changed(lambda network: network.links.roughness):
        set_link(link, 5, new.roughness[link] / units.roughness(drawn.head_loss_formula))
    for link in changed(lambda network: network.links.minor_loss):
        set_link(link, 6, new.minor_loss[link])
    for link in changed(lambda network: network.links.setting):
        set_link(link, 5, new.setting[link] / units.setting(old.kind[link]))
        for line in text.about("STATUS", old.ids[link]):
            text.set(line, 1, number(new.setting[link] / units.setting(old.kind[link])))
    for link in np.flatnonzero(old.is_open != new.is_open).tolist():
        _write_status(text, fitted, link)
    for node in changed(lambda network: network.nodes.elevation):
        [line] = text.about("RESERVOIRS", name := drawn.nodes.ids[node]) or text.about(
            "TANKS", name
        )
        text.set(line, 1, number(fitted.nodes.elevation[node] / units.length))
    for pump, curve in fitted.curves.items():
        if not np.array_equal(curve, drawn.curves[pump]):
            _write_curve(text, fitted, pump)
    _write_demands(text, drawn, fitted)


def write_wall_decay(text: ModelText, network: Network, wall: Floats, order: int) -> None:
    """`wall` is by link, as in `Kinetics`."""
    size = (network.units.length if order else 1e-3 / network.units.length**2) / DAY
    lines = text.section("REACTIONS")
    own = {
        s.tokens[1].strip('"'): s
        for s in lines
        if s.tokens[0].upper() == "WALL" and len(s.tokens) == 3
    }
    if order != network.chemistry.wall_order:
        text.add("REACTIONS", ("ORDER", "WALL", str(order)))
    for link in np.flatnonzero(network.links.is_pipe).tolist():
        name, value = network.links.ids[link], number(wall[link] / size)
        if order == network.chemistry.wall_order and wall[link] == network.chemistry.wall[link]:
            continue
        if name in own:
            text.set(own[name], 2, value)
        else:
            text.add("REACTIONS", ("WALL", token(name), value))


def _write_status(text: ModelText, network: Network, link: int) -> None:
    links, name = network.links, network.links.ids[link]
    status = "Open" if links.is_open[link] else "Closed"
    if links.is_open[link] and np.isfinite(links.setting[link]):
        status = number(links.setting[link])
    for line in (given := text.about("STATUS", name)):
        text.set(line, 1, status)
    if links.kind[link] <= LinkKind.PIPE:
        [line] = text.about("PIPES", name)
        text.set(
            line, len(line.tokens) - 1 if line.tokens[-1].upper() in _PIPE_STATES else 7, status
        )
    elif not given:
        text.add("STATUS", (token(name), status))


def _write_curve(text: ModelText, network: Network, pump: int) -> None:
    """The pump gets a curve of its own, as others may share the one that it had."""
    [line] = text.about("PUMPS", network.links.ids[pump])
    names = (f"fitted-{pump + 1}{'+' * again}" for again in range(20))
    name = next(name for name in names if not text.about("CURVES", name))
    text.set(line, [word.upper() for word in line.tokens].index("HEAD", 3) + 1, name)
    for flow, head in zip(*network.curves[pump], strict=True):
        text.add(
            "CURVES", (name, number(flow / network.units.flow), number(head / network.units.length))
        )


def _write_demands(text: ModelText, drawn: Network, fitted: Network) -> None:
    factors = fitted.demands.base / drawn.demands.base
    for node, factor in dict(
        zip(drawn.demands.node.tolist(), factors.tolist(), strict=True)
    ).items():
        for section, place in (("JUNCTIONS", 2), ("DEMANDS", 1)) if factor != 1 else ():
            for line in text.about(section, drawn.nodes.ids[node]):
                if line.tokens[place:] and (base := float(line.tokens[place])):
                    text.set(line, place, number(base * factor))
