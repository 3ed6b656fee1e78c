"""Readings from files into the store, where a running twin finds them as it does late ones."""

from datetime import datetime, timedelta
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from wodnik.runtime.intake import latest_credible
from wodnik.runtime.store import Store
from wodnik.site.clock import iso
from wodnik.site.load import Site
from wodnik.twin.replay import read_telemetry
from wodnik_connectors.errors import InputError
from wodnik_connectors.wording import counted, listed

_IN_A_TRANSACTION = 5_000  # readings; the twin's own writes wait for each


class Backfilled(NamedTuple):
    readings: int  # stored, or there already
    first: datetime
    last: datetime
    too_late: int  # left out, as older than any history that the twin corrects
    notes: list[str]


def backfill(site: Site, store: Store, *files: Path, now: datetime) -> Backfilled:
    """Store the readings that the twin can still use, or raise `InputError` and store none."""
    telemetry, names = read_telemetry(site, *files), listed([file.name for file in files])
    notes = telemetry.notes()
    if telemetry.first is None or telemetry.last is None:
        raise InputError(" ".join([f"{names}: there are no readings of the site's tags.", *notes]))
    # A twin that has been stopped has yet to step through all that came after its last state.
    present = min([now, *store.checkpoint_times()[-1:]])
    after = present - timedelta(seconds=site.settings.late_window)
    until = latest_credible(now, site.settings.interval)
    too_late, credible = telemetry.count_until(after), telemetry.count_until(until)
    if too_late:
        notes.append(
            f"Left out {counted(too_late, 'reading')} up to {iso(after)}, where late_window ends. "
            "For older history, use wodnik replay."
        )
    if ahead := len(telemetry) - credible:
        notes.append(
            f"Left out {counted(ahead, 'reading')} from the future, up to {iso(telemetry.last)}. "
            "Check the sender's clock, and timezone in site.toml."
        )
    if credible == too_late:
        raise InputError(" ".join([f"{names}: there is no reading that the twin can use.", *notes]))

    readings = telemetry.stream(after, until)
    first, last = until, after
    while chunk := list(islice(readings, _IN_A_TRANSACTION)):
        store.add_readings(chunk)
        first, last = min(first, chunk[0].time), chunk[-1].time
    return Backfilled(credible - too_late, first, last, too_late, notes)
