"""A made-up town like Polanica Zdrój."""

from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from benchmarks.calibrations import calibrated, rows_of
from benchmarks.figures import Figure
from benchmarks.replays import errors_at
from benchmarks.spa_town import DATUM_ERROR, LOSSES, write_spa_town
from wodnik import Twin, load_site, read_telemetry, replay

_SEEDS = range(21, 26)  # the fit was developed on others
_FIRST = 5


class Found(NamedTuple):
    worst: float  # m, at any logger in any interval
    valves: list[bool]  # whether each is among the first suspects, or next to one
    false_faults: int
    datum: float
    false_datums: list[float]


def figures() -> Iterator[Figure]:
    """A made-up town with a shut valve, two throttled ones and a datum error, for five seeds."""
    runs = [found(seed) for seed in _SEEDS]
    yield Figure("largest error at any logger", max(run.worst for run in runs), "m", at_most=1.5)
    for loss, hits in zip(LOSSES, np.sum([run.valves for run in runs], axis=0), strict=True):
        valve = "the shut valve" if np.isinf(loss) else f"the valve of K = {loss:g}"
        yield Figure(
            f"{valve} is among five suspects or next to one", hits, "runs", None, len(runs)
        )
    miss = max(abs(run.datum + DATUM_ERROR) for run in runs)
    yield Figure(f"the datum error of {DATUM_ERROR} m is found to within", miss, "m", at_most=0.2)
    yield Figure("faults put in the model where none is near", sum(r.false_faults for r in runs))
    others = [abs(datum) for run in runs for datum in run.false_datums]
    yield Figure(f"other loggers given a datum error, of {22 * len(runs)}", len(others))
    yield Figure("the largest of those", max(others, default=0.0), "m")
    sound = [found(seed, faulty=False) for seed in _SEEDS[:3]]
    yield Figure("faults found in three towns without any", sum(r.false_faults for r in sound))


def found(seed: int, *, faulty: bool = True) -> Found:
    with TemporaryDirectory() as folder:
        town = write_spa_town(Path(folder), seed, faulty=faulty)
        with calibrated(town.site, town.telemetry, "--pipes", town.pipes) as out:
            site = load_site(out / "site.toml")
            suspects, parameters = rows_of(out / "suspects.csv"), rows_of(out / "parameters.csv")
        loggers = [sensor.tag for sensor in site.sensors if sensor.quantity == "pressure"]
        week = replay(Twin(site), read_telemetry(site, town.telemetry))
        worst = max(abs(error) for _, results in week for error in errors_at(results, loggers))
    links = site.network.links

    def meet(one: str, other: str) -> bool:
        ends = [
            {links.start[links.index[name]], links.end[links.index[name]]}
            for name in (one, other)
            if name in links.index
        ]
        return len(ends) == 2 and bool(ends[0] & ends[1])

    held = [row["element"] for row in suspects if row["in_model"] == "true"]
    datums = {row["name"]: float(row["after"]) for row in parameters if row["kind"] == "datum"}
    return Found(
        worst,
        [any(meet(valve, row["element"]) for row in suspects[:_FIRST]) for valve in town.faults],
        sum(not any(meet(valve, link) for valve in town.faults) for link in held),
        datums.pop(town.off_datum),
        [datum for datum in datums.values() if datum],
    )
