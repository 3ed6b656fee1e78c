"""A made-up spa town of the kind that Siwoń and Cieżak calibrated, with faults to find.

Two zones, four sources, two tanks and about 150 pipes. The drawn model has new pipes. In the
street the iron and steel have aged, each pipe in its own way, up to 40 mm; one valve is shut and
two are throttled; demand is spread otherwise; and one of the 23 loggers stands 0.7 m off its datum.
EPANET plays the street. Nothing here uses the calibration's own laws.
"""

import csv
import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.town import town_readings
from wodnik import load_site
from wodnik.toolkit.codes import Link, Node
from wodnik.toolkit.project import Project

START = datetime(2026, 1, 5, tzinfo=UTC)
DATUM_ERROR = 0.7
LOSSES = (math.inf, 1828.6, 85.41)  # the study's valves
_LOGGERS = 23
_STEP = timedelta(minutes=15)
_ZONES = {"L": (9, 7, 355.0), "H": (6, 5, 400.0)}  # columns, rows and ground level
_DAY = "0.35 0.3 0.28 0.3 0.4 0.7 1.2 1.55 1.5 1.3 1.2 1.2 "
_DAY += "1.25 1.2 1.1 1.05 1.1 1.25 1.5 1.6 1.35 1 0.7 0.45"


class _Pipe(NamedTuple):
    name: str
    start: str
    end: str
    length: float
    diameter: int
    material: str
    laid: int


@dataclass(frozen=True)
class SpaTown:
    site: Path
    telemetry: Path
    pipes: Path
    faults: dict[str, float]  # the loss coefficient in each pipe that has a valve turned
    off_datum: str


def write_spa_town(folder: Path, seed: int, *, days: float = 7, faulty: bool = True) -> SpaTown:
    random = np.random.default_rng(seed)
    ground = {
        f"{zone}{x}_{y}": level + 1.5 * y + random.normal(0, 2)
        for zone, (columns, rows, level) in _ZONES.items()
        for x in range(columns)
        for y in range(rows)
    }
    demand = {name: random.uniform(0.1, 0.7) for name in ground}
    pipes = list(_pipes(random))
    new = {"cast iron": 0.6, "steel": 0.4, "PE": 0.01}
    aged = {
        pipe.name: new[pipe.material]
        if pipe.material == "PE"
        else min(40.0, 0.17 * (START.year - pipe.laid) * random.lognormal(0, 0.7))
        for pipe in pipes
    }
    loggers = _spaced(list(ground), random)
    sensors = [f"P_{node},pressure,{node},m" for node in loggers]
    sensors += [f"Q_{link},flow,{link},L/s" for link in ("in1", "in2", "in3", "in4", "lift")]
    sensors += ["level_low,level,TL,m", "level_high,level,TH,m", "lift_on,status,lift,"]
    (folder / "sensors.csv").write_text("\n".join(["tag,quantity,element,unit", *sensors, ""]))
    for name in ("site", "street"):
        (folder / f"{name}.toml").write_text(
            f'name = "Spa town"\nnetwork = "{name}.inp"\nsensors = "sensors.csv"\n'
            'interval = "15min"\n[chlorine]\nwarm_up = "0h"\n'
        )
    drawn = {pipe.name: new[pipe.material] for pipe in pipes}
    (folder / "site.inp").write_text(_model(ground, demand, pipes, drawn, {}))
    demand = {name: value * random.lognormal(0, 0.2) for name, value in demand.items()}
    faults = _faults(random, ground, demand, pipes, aged, loggers) if faulty else {}
    (folder / "street.inp").write_text(_model(ground, demand, pipes, aged, faults))
    rows = [f"{pipe.name},{pipe.material},{pipe.laid}" for pipe in pipes]
    (folder / "pipes.csv").write_text("\n".join(["pipe,material,year", *rows, ""]))

    off_datum = f"P_{random.choice(loggers)}"
    street = load_site(folder / "street.toml")
    with (folder / "week.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["time", *(sensor.tag for sensor in street.sensors)])
        readings = town_readings(street, round(days * 96), seed=seed, noise=0.02, wander=0.08)
        for step, row in enumerate(readings):
            for node in loggers:
                row[f"P_{node}"] += random.normal(0, 0.2)
            row[off_datum] += DATUM_ERROR * faulty
            table.writerow(
                [(START + step * _STEP).isoformat(), *(f"{v:.3f}" for v in row.values())]
            )
    return SpaTown(
        folder / "site.toml", folder / "week.csv", folder / "pipes.csv", faults, off_datum
    )


def _pipes(random: np.random.Generator) -> Iterator[_Pipe]:
    """Streets on a grid, with some of the cross streets missing."""
    for zone, (columns, rows, _) in _ZONES.items():
        for x, y, across in np.ndindex(columns, rows, 2):
            to = (x, y + 1) if across else (x + 1, y)
            is_main = x in (0, columns // 2, columns - 1) if across else y == rows // 2
            if (
                to[0] < columns
                and to[1] < rows
                and (is_main or not across or random.random() < 0.7)
            ):
                material = str(random.choice(["cast iron", "steel", "PE"], p=[0.6, 0.2, 0.2]))
                yield _Pipe(
                    f"{zone}{x}_{y}{'n' if across else 'e'}",
                    f"{zone}{x}_{y}",
                    f"{zone}{to[0]}_{to[1]}",
                    round(random.uniform(150, 400)),
                    int(random.choice([150, 200] if is_main else [80, 100, 125])),
                    material,
                    int(random.integers(*((1995, 2020) if material == "PE" else (1910, 1985)))),
                )
    ends = {"in1": "S1 L0_0", "in2": "S2 L8_6", "in3": "S3 L4_0", "in4": "S4 H0_4"}
    for name, nodes in (ends | {"to_low": "L0_6 TL", "to_high": "H5_2 TH"}).items():
        start, end = nodes.split()
        yield _Pipe(name, start, end, 500, 200 if "to" in name else 150, "cast iron", 1975)


def _spaced(nodes: list[str], random: np.random.Generator) -> list[str]:
    """A survey spreads its loggers: one in each run of nodes."""
    return [str(random.choice(run)) for run in np.array_split(np.array(nodes), _LOGGERS)]


def _faults(
    random: np.random.Generator,
    ground: dict[str, float],
    demand: dict[str, float],
    pipes: list[_Pipe],
    roughness: dict[str, float],
    loggers: list[str],
) -> dict[str, float]:
    """Put each valve where it moves some logger by 1 to 10 m at the peak: else none would look."""

    def heads(faults: dict[str, float]) -> tuple[np.ndarray, np.ndarray]:
        with Project(_model(ground, demand, pipes, roughness, faults, peak=True)) as project:
            project.call("openH")
            project.call("initH", 0)
            project.solve()
            at = [project.call("getnodeindex", node) - 1 for node in loggers]
            return project.nodes(Node.HEAD)[at], project.links(Link.FLOW)

    faults: dict[str, float] = {}
    for loss in LOSSES:
        before, moved = heads(faults)[0], {}
        taken = {end for pipe in pipes if pipe.name in faults for end in (pipe.start, pipe.end)}
        for pipe in pipes[:-6]:
            if not taken & {pipe.start, pipe.end}:
                moved[pipe.name] = np.abs(heads(faults | {pipe.name: loss})[0] - before).max()
        seen = [name for name, by in moved.items() if 1 <= by <= 10]
        faults[str(random.choice(seen)) if seen else max(moved, key=moved.__getitem__)] = loss
    return faults


def _model(
    ground: dict[str, float],
    demand: dict[str, float],
    pipes: list[_Pipe],
    roughness: dict[str, float],
    faults: dict[str, float],
    *,
    peak: bool = False,
) -> str:
    lines = ["[JUNCTIONS]", *(f"{n} {ground[n]:.2f} {demand[n]:.4f} day" for n in ground)]
    lines += ["[RESERVOIRS]", "S1 419", "S2 417", "S3 418", "S4 458"]
    lines += ["[TANKS]", "TL 407 3 0.2 7 18 0", "TH 449 3 0.2 6 14 0", "[PIPES]"]
    for pipe in pipes:
        loss = faults.get(pipe.name, 0.0)
        state = (
            "0 Closed" if math.isinf(loss) else f"{loss} {'CV' if 'in' in pipe.name else 'Open'}"
        )
        sizes = f"{pipe.length} {pipe.diameter} {roughness[pipe.name]:.3f}"
        lines.append(f"{pipe.name} {pipe.start} {pipe.end} {sizes} {state}")
    lines += ["[PUMPS]", "lift L8_3 H0_2 HEAD booster", "[CURVES]", "booster 9 55"]
    lines += [
        "[CONTROLS]",
        "LINK lift OPEN IF NODE TH BELOW 2.5",
        "LINK lift CLOSED IF NODE TH ABOVE 4",
    ]
    lines += ["[PATTERNS]", f"day {1.6 if peak else _DAY}", "[COORDINATES]"]
    for name in ground:
        x, y = map(int, name[1:].split("_"))
        lines.append(f"{name} {275 * (x + 10 * (name[0] == 'H'))} {275 * (y + (name[0] == 'H'))}")
    lines += ["[TIMES]", "Duration 24", "[OPTIONS]", "Units LPS", "Headloss D-W", "[END]", ""]
    return "\n".join(lines)
