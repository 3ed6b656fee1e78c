"""wodnik backfill"""

from wodnik.cli.options import SiteFile, StoreDir, TelemetryFiles
from wodnik.cli.output import say, say_list
from wodnik.cli.run import DATA_DIR


def backfill(
    site_file: SiteFile,
    files: TelemetryFiles,
    data_dir: StoreDir = DATA_DIR,
) -> None:
    """Give a live twin the readings that it missed, whether it is running or not."""
    from wodnik.runtime import backfill as filling
    from wodnik.runtime.store import visit_store
    from wodnik.runtime.timetable import system_clock
    from wodnik.site.clock import iso
    from wodnik.site.load import load_site
    from wodnik_connectors.wording import counted

    site = load_site(site_file)
    with visit_store(data_dir) as store:
        done = filling.backfill(site, store, *files, now=system_clock())
    say(
        f"Stored {counted(done.readings, 'reading')} from {iso(done.first)} to {iso(done.last)}. "
        "The twin corrects its history for those that are new to it."
    )
    say_list("Notes", done.notes)
