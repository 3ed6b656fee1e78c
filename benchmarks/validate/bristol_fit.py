"""Bristol Water Field Lab: Bradley Jenks, Imperial College London."""

from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path
from time import process_time

import numpy as np

from benchmarks.calibrations import calibrated, leaving_out
from benchmarks.figures import Figure
from benchmarks.models import SHARED
from benchmarks.replays import errors_at
from wodnik import Results, Twin, load_site, read_telemetry, replay

_SITE = SHARED / "bristol" / "site.toml"
_FITTED_UNTIL = datetime(2024, 4, 15, tzinfo=UTC)


def figures() -> Iterator[Figure]:
    """Calibrated on three days of April, and replayed. Every reading of the last four counts."""
    files = sorted(_SITE.parent.glob("2024-04-12-*.csv"))
    checks = [sensor for sensor in load_site(_SITE).sensors if sensor.role == "check"]
    loggers, analysers = (
        [sensor.tag for sensor in checks if sensor.quantity == quantity]
        for quantity in ("pressure", "chlorine")
    )
    arguments = _SITE, *files, f"--to={_FITTED_UNTIL.isoformat()}"
    before, began = _last_days(_SITE, files), process_time()
    with calibrated(*arguments) as out:
        yield Figure("the calibration's time by the processor", process_time() - began, "s", 600)
        after = _last_days(out / "site.toml", files)
    yield Figure("mean pressure error before", _errors(before, loggers).mean(), "m")
    yield Figure("mean pressure error", _errors(after, loggers).mean(), "m", at_most=0.45)
    within = 100 * (_errors(after, loggers) <= 1.5).mean()
    yield Figure("pressures within 1.5 m", within, "%", at_least=97)
    yield Figure("mean chlorine error before", _errors(before, analysers).mean(), "mg/L")
    yield Figure("mean chlorine error", _errors(after, analysers).mean(), "mg/L", at_most=0.035)

    fifth = loggers[2::5]
    with calibrated(*arguments, *leaving_out(fifth)) as out:
        without = _errors(_last_days(out / "site.toml", files), fifth).mean()
    drawn = _errors(before, fifth).mean()
    yield Figure(f"mean error at every fifth logger, {len(fifth)} in all, before", drawn, "m")
    yield Figure("and after a fit without them", without, "m", at_most=round(drawn, 2))


def _last_days(site_file: Path, files: Sequence[Path]) -> list[Results]:
    site = load_site(site_file)
    week = replay(Twin(site), read_telemetry(site, *files))
    return [results for _, results in week if results.time > _FITTED_UNTIL]


def _errors(days: Sequence[Results], tags: Sequence[str]) -> np.ndarray:
    return np.abs([error for results in days for error in errors_at(results, tags)])
