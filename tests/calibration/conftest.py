from types import SimpleNamespace

import pytest

from benchmarks.calibrations import rows_of
from wodnik import load_site


@pytest.fixture
def calibrate(wodnik, tmp_path):
    """Run the command, and return what it said and wrote."""

    def run(*arguments):
        out = tmp_path / "out"
        outcome = wodnik("calibrate", *arguments, "--out", out)
        assert outcome.code == 0, outcome.err
        return SimpleNamespace(
            folder=out,
            said=outcome.out,
            site=load_site(out / "site.toml"),
            suspects=rows_of(out / "suspects.csv"),
            parameters={(r["kind"], r["name"]): r for r in rows_of(out / "parameters.csv")},
        )

    return run
