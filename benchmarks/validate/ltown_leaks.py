"""Hidden leaks in L-Town (Vrachimis et al. 2022), made and scored by `ltown_leaks.py`."""

import re
import subprocess
import sys
from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks.figures import Figure
from benchmarks.ltown import alarms_of, thinned, write_site
from benchmarks.models import SHARED
from wodnik import load_site, read_telemetry
from wodnik.calibration.brief import Brief, periods_of
from wodnik.calibration.calibrate import calibrate
from wodnik.web.replay_csv import write_alarms

_TOOL = SHARED.parent / "tools" / "ltown_leaks.py"
_SEEDS = range(12, 17)  # the detector was developed on seeds 1, 2 and 11
_MINUTES, _CLEAN = 60, timedelta(days=28)


class Score(NamedTuple):
    found: float
    leaks: float
    false: float
    share: float


def figures() -> Iterator[Figure]:
    """180 days with hidden leaks, hourly, on a model calibrated on the first 28."""
    scores = []
    for seed in _SEEDS:
        with TemporaryDirectory() as name:
            _tool("make", name, "--seed", str(seed), "--days", "180")
            calibrated(Path(name))
            scores.append(score := scored(Path(name)))
        tally = f"{score.found:g} of {score.leaks:g} found, {score.false:g} false"
        yield Figure(f"seed {seed}: {tally}", 100 * score.share, "%")
    share, false = 100 * fmean(s.share for s in scores), fmean(s.false for s in scores)
    yield Figure("share of a perfect score", share, "%", at_least=55)
    yield Figure("false locations in a run", false, at_most=1)


def calibrated(folder: Path) -> None:
    (drawn := folder / "drawn").mkdir()
    site = load_site(site_file := write_site(drawn, _MINUTES))
    telemetry = read_telemetry(site, thinned(folder / "telemetry.csv", drawn, _MINUTES))
    first = telemetry.first
    assert first
    last = first + _CLEAN
    brief = Brief(
        site=site,
        site_file=site_file,
        readings=telemetry,
        periods=periods_of(site, first, last, start=first, end=last),
        register={},
    )
    (folder / "fitted").mkdir()
    calibrate(brief).files.write(folder / "fitted")


def scored(folder: Path) -> Score:
    site = load_site(folder / "fitted" / "site.toml")
    with (folder / "alarms.csv").open("w", encoding="utf-8") as file:
        write_alarms(file, alarms_of(site, folder / "drawn" / "telemetry.csv"))
    printed = _tool("score", str(folder), str(folder / "alarms.csv"))
    return Score(*map(float, re.findall(r"-?[\d.]+", printed)))


def _tool(*arguments: str) -> str:
    return subprocess.check_output([sys.executable, _TOOL, *arguments], text=True)
