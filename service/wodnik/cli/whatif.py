"""wodnik whatif"""

from pathlib import Path
from typing import Annotated

import typer

from wodnik.cli.long_run import files_of, progress, result_files, write_json
from wodnik.cli.options import Out, SiteFile
from wodnik.cli.output import say
from wodnik.cli.starting_state import DataDir, Files, starting_state


def whatif(
    site_file: SiteFile,
    scenario_file: Annotated[Path, typer.Argument(metavar="SCENARIO.toml", show_default=False)],
    out: Out,
    files: Files = None,
    data_dir: DataDir = None,
) -> None:
    """Run a scenario beside the same period without its actions, and say what changes."""
    from wodnik.site.load import load_site

    site = load_site(site_file)

    from wodnik.scenarios.scenario import load_scenario
    from wodnik.scenarios.what_if import what_if
    from wodnik.web.nodes_csv import write_outcome
    from wodnik.web.what_if_report import write_what_if_report

    scenario = load_scenario(site, scenario_file)
    inputs = [scenario_file, *(files or ()), *files_of(site, site_file)]
    nodes_file, baseline_file, summary_file, report_file = result_files(
        out, "nodes.csv", "baseline.csv", "summary.json", "report.html", inputs=inputs
    )
    twin, state = starting_state(site, files, data_dir)
    with progress("Running the scenario and its baseline", 1.0) as done:
        answer = what_if(twin, state, scenario, progress=done)

    write_outcome(nodes_file, site.network.nodes.ids, answer.scenario)
    write_outcome(baseline_file, site.network.nodes.ids, answer.baseline)
    write_json(summary_file, answer.summary)
    write_what_if_report(report_file, site, scenario, answer)

    say(f"\n{scenario.name}, from {answer.summary['start']}", style="bold")
    if not scenario.actions:
        say(f"{scenario_file} has no [[action]], so this is the baseline.", style="yellow")
    say("\n".join(answer.sentences))
    say(f"\nWrote {nodes_file}, {baseline_file}, {summary_file} and {report_file}.")
