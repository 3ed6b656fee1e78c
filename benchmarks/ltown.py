"""L-Town (Vrachimis et al. 2022, BattLeDIM) at a longer interval than its own five minutes.

The twin then hears only the readings that fall on the end of an interval. That makes a leak harder
to find, and a year quick to replay.
"""

import re
from collections import defaultdict
from pathlib import Path

from benchmarks.models import SHARED
from wodnik import Site, Twin, read_telemetry, replay
from wodnik.alarms.alarm import Alarm

FOLDER = SHARED / "ltown"
_OWN_STEP = 5  # minutes


def write_site(folder: Path, minutes: int) -> Path:
    """The patterns are thinned alike, or the twin would still solve every five minutes."""
    text = (FOLDER / "L-TOWN.inp").read_text(encoding="utf-8")
    before, lines, after = re.split(r"\[PATTERNS\]([^[]*)", text)
    patterns = defaultdict[str, list[str]](list)
    for words in filter(None, (line.partition(";")[0].split() for line in lines.splitlines())):
        patterns[words[0]] += words[1:]
    every = minutes // _OWN_STEP
    lines = "".join(f"{name} {v}\n" for name, values in patterns.items() for v in values[::every])
    after = re.sub(r"(Timestep\s+)0:05", rf"\g<1>{minutes // 60}:{minutes % 60:02}", after)
    (folder / "town.inp").write_text(f"{before}[PATTERNS]\n{lines}{after}", encoding="utf-8")
    sensors = (FOLDER / "sensors.csv").as_posix()
    settings = f'network = "town.inp"\nsensors = "{sensors}"\ninterval = "{minutes}min"\n'
    (folder / "site.toml").write_text(settings, encoding="utf-8")
    return folder / "site.toml"


def thinned(file: Path, folder: Path, minutes: int) -> Path:
    """Copy a file of five-minute readings without those inside an interval."""
    header, *rows = file.read_text(encoding="utf-8").splitlines(keepends=True)
    (folder / file.name).write_text(header + "".join(rows[:: minutes // _OWN_STEP]), "utf-8")
    return folder / file.name


def alarms_of(site: Site, *files: Path) -> list[Alarm]:
    """Return each alarm of a replay as it last stood."""
    steps = replay(Twin(site), read_telemetry(site, *files))
    return list({alarm.id: alarm for _, results in steps for alarm in results.alarms}.values())
