"""Read an EPANET input file. The toolkit parses it; we only ask what it found."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from wodnik.network import faults
from wodnik.network.hazards import check_hazards
from wodnik.network.load_chemistry import read_chemistry
from wodnik.network.load_operation import read_controls, read_patterns, read_rules
from wodnik.network.model import (
    Curve,
    Demands,
    FileUnits,
    LinkKind,
    Links,
    Mixing,
    Network,
    NodeKind,
    Nodes,
    Tank,
    Times,
)
from wodnik.network.statements import MOST_TOKENS, Statement, statements, toolkit_text
from wodnik.network.version1 import upgraded
from wodnik.toolkit.codes import Count, DemandModel, Link, Node, Option, Time
from wodnik.toolkit.project import Project, ToolkitError
from wodnik.units import FOOT, Dimension, unit
from wodnik_connectors.text import Text, read_text

# In the order of the toolkit's codes. The first five go with feet and inches.
_FLOW_UNITS = ("cfs", "gpm", "MGD", "IMGD", "AFD", "L/s", "L/min", "ML/d", "m3/h", "m3/d", "m3/s")
_FORMULAS = ("Hazen-Williams", "Darcy-Weisbach", "Chezy-Manning")
_ACTIVE = 2


def load_network(path: Path, *, encoding: str | None = None) -> Network:
    """Return the model in SI units, or raise `InputError` with the line at fault."""
    return parse_network(read_text(path, encoding=encoding), path.name)


def parse_network(decoded: Text, name: str) -> Network:
    as_written = list(statements(decoded.text))
    faults.check_outline(as_written, name)
    check_hazards(as_written, name)
    faults.check_numbers(as_written, name)
    model = list(upgraded(as_written))
    text, aliases = toolkit_text(model)
    try:
        project = Project(text)
    except ToolkitError as error:
        raise faults.explain(error, model, name) from None

    notes = list(_overlong_patterns(model))
    if model != as_written:
        notes.append("EPANET 1 syntax was upgraded in memory.")
    with project:
        units = _units(project)
        nodes = _nodes(project, units, aliases)
        links = _links(project, units, aliases)
        tanks = tuple(
            _tank(project, int(node), units) for node in np.flatnonzero(nodes.kind == NodeKind.TANK)
        )
        return Network(
            file_name=name,
            toolkit_text=text,
            notes=(*decoded.notes(name), *(f"{name}: {note}" for note in notes)),
            units=units,
            head_loss_formula=_FORMULAS[int(project.option(Option.HEAD_LOSS_FORMULA))],
            pressure_driven=project.call("getdemandmodel")[0] == DemandModel.PRESSURE_DRIVEN,
            times=_times(project),
            nodes=nodes,
            links=links,
            curves=dict(_curves(project, links, units)),
            emitter_exponent=project.option(Option.EMITTER_EXPONENT),
            tanks=tanks,
            demands=_demands(project, nodes, units),
            patterns=read_patterns(project),
            controls=tuple(read_controls(project, model, nodes, links, units)),
            rules=tuple(read_rules(project, model, links, units)),
            chemistry=read_chemistry(project, tanks, units),
        )


def _overlong_patterns(model: Sequence[Statement]) -> Iterator[str]:
    lines = [s.line for s in model if s.section == "PATTERNS" and len(s.tokens) > MOST_TOKENS]
    if lines:
        yield (
            f"EPANET reads only the first {MOST_TOKENS - 1} multipliers of a line, and "
            f"{len(lines)} lines from line {lines[0]} on have more. Split them to have them all."
        )


def _units(project: Project) -> FileUnits:
    code = project.call("getflowunits")
    # EPANET's own rounded constants, so that a setting goes back in as it came out.
    psi = FOOT / (0.4333 * project.option(Option.SPECIFIC_GRAVITY))
    pressures = (psi, psi / 6.895, 1.0, psi / 0.068948, FOOT)
    in_feet = code < _FLOW_UNITS.index("L/s")
    return FileUnits(
        flow_name=_FLOW_UNITS[code],
        flow=unit(_FLOW_UNITS[code], Dimension.FLOW).scale,
        length=FOOT if in_feet else 1.0,
        pressure=pressures[int(project.option(Option.PRESSURE_UNIT))],
        standard_pressure=psi if in_feet else 1.0,
    )


def _times(project: Project) -> Times:
    return Times(*(project.time(Time[name.upper()]) for name in Times._fields))


def _ids(project: Project, getter: str, count: int, aliases: Mapping[str, str]) -> tuple[str, ...]:
    names = (project.call(getter, i + 1) for i in range(count))
    return tuple(aliases.get(name, name) for name in names)


def _nodes(project: Project, units: FileUnits, aliases: Mapping[str, str]) -> Nodes:
    count = project.count(Count.NODES)
    kind = np.array([project.call("getnodetype", i + 1) for i in range(count)], dtype=np.int64)
    pattern = project.nodes(Node.PATTERN).astype(np.int64)
    return Nodes(
        ids=_ids(project, "getnodeid", count, aliases),
        kind=kind,
        elevation=project.nodes(Node.ELEVATION) * units.length,
        head_pattern=np.where(kind == NodeKind.RESERVOIR, pattern, 0),
        has_emitter=project.nodes(Node.EMITTER) > 0,
    )


def _links(project: Project, units: FileUnits, aliases: Mapping[str, str]) -> Links:
    count = project.count(Count.LINKS)
    kind = np.array([project.call("getlinktype", i + 1) for i in range(count)], dtype=np.int64)
    ends = np.array([project.call("getlinknodes", i + 1) for i in range(count)], dtype=np.int64)
    status = project.links(Link.INITIAL_STATUS)
    setting = project.links(Link.INITIAL_SETTING) * [units.setting(k) for k in kind.tolist()]
    is_pump = kind == LinkKind.PUMP
    is_valve = (kind > LinkKind.PUMP) & (kind != LinkKind.GPV)
    # A valve that the file shuts keeps its setting, for when it is opened.
    regulates = is_valve & ((status == _ACTIVE) | ((status == 0) & (setting > 0)))
    formula = _FORMULAS[int(project.option(Option.HEAD_LOSS_FORMULA))]
    return Links(
        ids=_ids(project, "getlinkid", count, aliases),
        kind=kind,
        start=ends[:, 0] - 1,
        end=ends[:, 1] - 1,
        length=project.links(Link.LENGTH) * units.length,
        diameter=project.links(Link.DIAMETER) * units.diameter,
        roughness=project.links(Link.ROUGHNESS) * units.roughness(formula),
        minor_loss=project.links(Link.MINOR_LOSS),
        is_open=(status > 0) & ~(is_pump & (setting == 0)),
        setting=np.select(
            [is_pump & (setting == 0), is_pump | regulates], [1.0, setting], default=np.nan
        ),
        speed_pattern=project.links(Link.SPEED_PATTERN).astype(np.int64),
    )


def _curves(project: Project, links: Links, units: FileUnits) -> Iterator[tuple[int, Curve]]:
    for kind, what in ((LinkKind.PUMP, Link.PUMP_CURVE), (LinkKind.GPV, Link.GPV_CURVE)):
        for link in np.flatnonzero(links.kind == kind).tolist():
            if curve := int(project.link(link, what)):
                flow, head = project.call("getcurve", curve)
                yield link, Curve(np.array(flow) * units.flow, np.array(head) * units.length)


def _tank(project: Project, node: int, units: FileUnits) -> Tank:
    low, high = project.node(node, Node.MIN_LEVEL), project.node(node, Node.MAX_LEVEL)
    if curve := int(project.node(node, Node.VOLUME_CURVE)):
        levels, volumes = project.call("getcurve", curve)
    else:
        area = np.pi / 4 * project.node(node, Node.TANK_DIAMETER) ** 2
        least = project.node(node, Node.MIN_VOLUME)
        levels, volumes = [low, high], [least, least + area * (high - low)]
    return Tank(
        node=node,
        initial_level=project.node(node, Node.TANK_LEVEL) * units.length,
        min_level=low * units.length,
        max_level=high * units.length,
        curve_levels=np.array(levels) * units.length,
        curve_volumes=np.array(volumes) * units.length**3,
        mixing=Mixing(int(project.node(node, Node.MIXING_MODEL))),
        inlet_fraction=project.node(node, Node.MIXING_FRACTION),
    )


def _demands(project: Project, nodes: Nodes, units: FileUnits) -> Demands:
    default = int(project.option(Option.DEFAULT_PATTERN))
    scale = units.flow * project.option(Option.DEMAND_MULTIPLIER)
    entries = [
        (node, base * scale, project.call("getdemandpattern", node + 1, category) or default)
        for node in np.flatnonzero(nodes.kind == NodeKind.JUNCTION).tolist()
        for category in range(1, project.call("getnumdemands", node + 1) + 1)
        if (base := project.call("getbasedemand", node + 1, category))
    ]
    node, base, pattern = np.array(entries, dtype=np.float64).reshape(-1, 3).T
    return Demands(node.astype(np.int64), base.copy(), pattern.astype(np.int64))
