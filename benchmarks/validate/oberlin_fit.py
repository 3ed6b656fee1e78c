"""Oberlin: D. Boccelli's chlorine survey, from the University of Kentucky's database."""

from collections.abc import Iterator
from statistics import fmean

from benchmarks.calibrations import calibrated, leaving_out
from benchmarks.figures import Figure
from benchmarks.models import SHARED
from benchmarks.replays import errors_at
from wodnik import Twin, load_site, read_telemetry, replay

_SITE, _SAMPLES = SHARED / "oberlin" / "site.toml", SHARED / "oberlin" / "chlorine.dat"
_FOLDS = 5


def figures() -> Iterator[Figure]:
    """Chlorine calibrated on Oberlin's samples, and replayed. Every sample from hour 0 counts."""
    places = [sensor.tag for sensor in load_site(_SITE).sensors]
    yield Figure("mean error, all places in the fit", fmean(_errors(places, [])), "mg/L", 0.085)
    folds = [places[first::_FOLDS] for first in range(_FOLDS)]
    errors = [error for fold in folds for error in _errors(fold, fold)]
    yield Figure("mean error at places left out, a fifth at a time", fmean(errors), "mg/L", 0.1)


def _errors(judged: list[str], left_out: list[str]) -> list[float]:
    with calibrated(_SITE, _SAMPLES, *leaving_out(left_out)) as out:
        site = load_site(out / "site.toml")
    survey = replay(Twin(site), read_telemetry(site, _SAMPLES))
    return [abs(error) for _, results in survey for error in errors_at(results, judged)]
