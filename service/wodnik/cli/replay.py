"""wodnik replay"""

from typing import Annotated

import typer

from wodnik.cli.long_run import files_of, progress, result_files
from wodnik.cli.options import Out, SiteFile, TelemetryFiles, earliest, period_options
from wodnik.cli.output import say, say_list
from wodnik.cli.starting_state import readings_of


def replay(
    site_file: SiteFile,
    files: TelemetryFiles,
    out: Out,
    since: Annotated[
        str | None, typer.Option("--from", metavar="TIME", help="Default: the first reading.")
    ] = None,
    until: Annotated[
        str | None, typer.Option("--to", metavar="TIME", help="Default: the last reading.")
    ] = None,
) -> None:
    """Step the twin through telemetry, and write its comparisons, zones, alarms and a report."""
    from wodnik.site.clock import iso
    from wodnik.site.load import load_site

    site = load_site(site_file)
    start, end = period_options(since, until, site.settings.timezone)

    from wodnik.twin import replay as stepping
    from wodnik.twin.twin import Twin
    from wodnik.web.replay_csv import ComparisonCsv, ZonesCsv, write_alarms
    from wodnik.web.replay_record import ReplayRecorder
    from wodnik.web.replay_report import write_replay_report
    from wodnik.web.replay_summary import summary, warnings
    from wodnik.web.spreadsheet import create_csv

    telemetry, first, last = readings_of(site, files)
    notes = [*site.notes, *telemetry.notes()]
    first = earliest(site, first, last, start, end)
    start, end = stepping.span(site, start or first, end or last)
    twin, recorder = Twin(site), ReplayRecorder(site)
    inputs = [*files, *files_of(site, site_file)]
    comparison_file, zone_file, alarm_file, report_file = result_files(
        out, "comparison.csv", "zones.csv", "alarms.csv", "report.html", inputs=inputs
    )

    label = f"Replaying {iso(start)} to {iso(end)}"
    with (
        create_csv(comparison_file) as file,
        create_csv(zone_file) as balances,
        progress(label, (end - start).total_seconds()) as done,
    ):
        table, zones = ComparisonCsv(file), ZonesCsv(balances)
        for _, results in stepping.replay(twin, telemetry, start=start, end=end):
            table.add(results)
            zones.add(results)
            recorder.add(results)
            done((results.time - start).total_seconds())
    record = recorder.finish(notes)
    with create_csv(alarm_file) as file:
        write_alarms(file, record.alarms)
    write_replay_report(report_file, record)

    say(("\n" if notes else "") + "\n".join(summary(record)))
    say_list("Warnings", warnings(record), style="bold yellow")
    say(f"\nWrote {comparison_file}, {zone_file}, {alarm_file} and {report_file}.")
