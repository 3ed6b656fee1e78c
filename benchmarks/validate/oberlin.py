"""Oberlin: D. Boccelli's chlorine survey, from the University of Kentucky's database."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

import numpy as np

from benchmarks.figures import Figure
from benchmarks.models import SHARED
from benchmarks.replays import check_errors
from wodnik import load_site
from wodnik.site.sensor import Quantity
from wodnik.site.settings import ChlorineSettings

_STRAY = timedelta(hours=7.67)
_DPD_TEST = 0.035  # mg/L: what the samples themselves are good to


def figures() -> Iterator[Figure]:
    """Chlorine against Oberlin's samples.

    The targets are the errors of EPANET on the same models, plus a tenth of the DPD test's.
    """
    site = load_site(SHARED / "oberlin" / "site.toml")
    settings = site.settings
    hour_zero = settings.start and settings.start.replace(tzinfo=settings.timezone)
    with_wall = ChlorineSettings.model_validate({"warm_up": "0h", "wall_decay": "0.9 ft/day"})
    fitted = replace(site, settings=settings.model_copy(update={"chlorine": with_wall}))
    for name, model, start, target in (
        ("the model as it is, from its hour 0", site, hour_zero, 0.349 + _DPD_TEST / 10),
        ("with a wall constant of 0.9 ft a day", fitted, hour_zero, 0.098 + _DPD_TEST / 10),
        # The file's initial residuals are those of hour 0, and are flushed out by then.
        (
            "as it is, from a stray sample 7.67 h earlier",
            site,
            hour_zero and hour_zero - _STRAY,
            None,
        ),
    ):
        samples = SHARED / "oberlin" / "chlorine.dat"
        errors = list(check_errors(model, samples, Quantity.CHLORINE, start=start))
        yield Figure(f"mean error, {name}", np.abs(errors).mean(), "mg/L", target)
