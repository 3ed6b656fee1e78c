"""A looped village whose street, played by EPANET, differs from its drawing.

    Spring -in- A0 - A1 - A2 - A3
                |    |    |    |
                B0 - B1 - B2 - B3
                |    |    |    |
                C0 - C1 - C2 - C3

A pipe is named for its ends, as in A0A1.
"""

import csv
from datetime import UTC, datetime, timedelta

from benchmarks.town import town_readings
from wodnik import load_site

START = datetime(2026, 1, 5, tzinfo=UTC)
NODES = [f"{row}{column}" for row in "ABC" for column in range(4)]
PIPES = [f"{row}{n}{row}{n + 1}" for row in "ABC" for n in range(3)]
PIPES += [f"{above}{n}{below}{n}" for above, below in ("AB", "BC") for n in range(4)]
LOGGERS = ["A1", "A3", "B0", "B2", "C1", "C3"]
SENSORS = "tag,quantity,element,unit\ninflow,flow,in,L/s\n"
SENSORS += "".join(f"P_{node},pressure,{node},m\n" for node in LOGGERS)
# By head loss formula: of new pipes, and of the same when they are old.
ROUGHNESS = {"H-W": (130, 90), "D-W": (0.2, 5.0), "C-M": (0.010, 0.014)}


def model(roughness=130, *, formula="H-W", demand=2.0, pipes=None, more=""):
    """`pipes` has what follows the length, for those that are not as the rest."""
    usual = f"125 {roughness} 0 Open"
    lines = ["[TITLE]", "The village ; as drawn in 1998", "[JUNCTIONS]"]
    lines += [f"{node} {10 + number % 3} {demand} day" for number, node in enumerate(NODES)]
    lines += ["[RESERVOIRS]", "Spring 70", "[PIPES]", f"in Spring A0 600 250 {roughness} 0 Open"]
    lines += [f"{p} {p[:2]} {p[2:]} 400 {(pipes or {}).get(p, usual)} ; surveyed" for p in PIPES]
    lines += ["[PATTERNS]", "day 0.2 0.2 0.5 1.6 1.3 1.2 1.1 1.0 1.3 1.7 1.2 0.5"]
    lines += ["[TIMES]", "Pattern Timestep 2:00", "[OPTIONS]", "Units LPS", f"Headloss {formula}"]
    return "\n".join([*lines, more, "[END]", ""])


def write_village(
    folder, street, drawn=None, *, hours=48, sensors=SENSORS, settings="", spoil=None, event=None
):
    """Return the site and its telemetry. `spoil` may change each step's row of readings."""
    (folder / "sensors.csv").write_text(sensors)
    for name, text in (("street", street), ("site", drawn or model())):
        (folder / f"{name}.inp").write_text(text)
        (folder / f"{name}.toml").write_text(
            f'name = "Village"  # ours\nnetwork = "{name}.inp"\nsensors = "sensors.csv"\n'
            f'interval = "1h"\n{settings}\n'
        )
    real = load_site(folder / "street.toml")
    events = {"event": event} if event else {}
    with (folder / "readings.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["time", *(sensor.tag for sensor in real.sensors)])
        for step, row in enumerate(town_readings(real, hours, noise=0.03, wander=0.02, **events)):
            if spoil:
                spoil(row, step)
            if step % 2 == 0:  # the pattern changes no faster, and the fit takes half as long
                table.writerow([(START + timedelta(hours=step)).isoformat(), *row.values()])
    return folder / "site.toml", folder / "readings.csv"
