import math
import re
from datetime import timedelta

import pytest

from tests.calibration.village import SENSORS, START, model, write_village
from wodnik.units import DAY, HOUR

# Two waters that never meet, each 6 and then 12 hours on its way.
APART = """\
[JUNCTIONS]
R6 0 0
R12 0 3.1416
W6 0 0
W12 0 3.1416
[RESERVOIRS]
River 50
Well 50
[PIPES]
r1 River R6 2160 200 130
r2 R6 R12 2160 200 130
w1 Well W6 2160 200 130
w2 W6 W12 2160 200 130
[OPTIONS]
Units LPS
"""
PLACES = {"R6": ("River", 6), "R12": ("River", 12), "W6": ("Well", 6), "W12": ("Well", 12)}


def write_apart(folder, quantity, settings, truth):
    """Grab samples at odd times. `truth` takes the source, and the water's age in seconds."""
    (folder / "apart.inp").write_text(APART)
    rows = "".join(f"{place},{quantity},{place}\n" for place in PLACES)
    (folder / "sensors.csv").write_text(f"tag,quantity,element\n{rows}")
    (folder / "site.toml").write_text(
        f'network = "apart.inp"\nsensors = "sensors.csv"\ninterval = "1h"\n{settings}'
    )
    samples = [
        f"{START + timedelta(hours=hour, minutes=7 * number)},{place},{truth(source, age * HOUR)}\n"
        for hour in range(0, 48, 3)
        for number, (place, (source, age)) in enumerate(PLACES.items())
    ]
    (folder / "samples.csv").write_text("".join(["time,tag,value\n", *samples]))
    return folder / "site.toml", folder / "samples.csv"


def test_each_source_gets_its_own_bulk_decay(tmp_path, calibrate):
    decay = {"River": 1.6 / DAY, "Well": 0.3 / DAY}
    settings = '[chlorine]\nbulk_decay = "0.7/day"\nwall_decay = "1e-6 m/day"\nwarm_up = "1d"\n'
    settings += "".join(f'[source.{name}]\nchlorine = "1 mg/L"\n' for name in decay)
    files = write_apart(tmp_path, "chlorine", settings, lambda at, age: math.exp(-decay[at] * age))
    result = calibrate(*files)
    for name, true in decay.items():
        assert result.site.settings.source[name].bulk_decay == pytest.approx(true, rel=0.06)
    walls = [row for (kind, _), row in result.parameters.items() if kind == "wall decay"]
    assert {row["determined"] for row in walls} == {"false"}


def test_thm_growth_is_found(tmp_path, calibrate):
    growth = {"River": 2.5e-5, "Well": 0.8e-5}
    settings = '[chlorine]\nwarm_up = "1d"\n[thm]\ngrowth = "1.4e-5/s"\nceiling = "200 ug/L"\n'
    settings += "".join(
        f'[source.{name}]\nchlorine = "1 mg/L"\nthm = "20 ug/L"\n' for name in growth
    )
    files = write_apart(tmp_path, "thm", settings, lambda at, age: 20 * math.exp(growth[at] * age))
    result = calibrate(*files)
    for name, true in growth.items():
        assert result.site.settings.source[name].thm_growth == pytest.approx(true, rel=0.06)


def test_the_wall_decay_that_epanet_was_given_is_found(tmp_path, calibrate):
    def dosed(roughness, wall):
        reactions = f"[REACTIONS]\nGlobal Bulk -0.1\nGlobal Wall {-wall}"
        more = f"Quality Chlorine mg/L\nTolerance 0.001\n[QUALITY]\nSpring 1\n{reactions}"
        return model(roughness, demand=1, more=more).replace(
            "[TIMES]", "[TIMES]\nQuality Time 0:05"
        )

    sensors = SENSORS + "".join(f"C_{node},chlorine,{node},mg/L\n" for node in ("A2", "B3", "C3"))
    settings = '[chlorine]\nwarm_up = "0h"'
    files = write_village(
        tmp_path, dosed(90, 0.3), dosed(130, 0.05), sensors=sensors, settings=settings
    )
    result = calibrate(*files)
    network = result.site.network
    assert network.chemistry.wall[network.links.index["B1B2"]] * DAY == pytest.approx(-0.3, rel=0.3)
    assert re.search(r"chlorine at 3 sensors: mean error from 0.3\d+ to 0.0[01]", result.said)
