"""wodnik search outage, criticality and boosters"""

from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import AbstractContextManager, contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from wodnik.cli.long_run import files_of, progress, result_files, write_json
from wodnik.cli.options import Out, SiteFile, blaming
from wodnik.cli.output import complain, say
from wodnik.cli.starting_state import DataDir, Files, starting_state
from wodnik_connectors.errors import InputError

if TYPE_CHECKING:
    from wodnik.site.load import Site
    from wodnik.twin.state import State
    from wodnik.twin.twin import Twin

search = typer.Typer(help="Run many what-ifs to answer one question.", no_args_is_help=True)

Workers = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Processes. Default: one for each core.")
]
Dask = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the cluster of this Dask scheduler.")
]


class _Ready(NamedTuple):
    twin: "Twin"
    state: "State"
    executor: Executor
    progress: Callable[[float], None]
    file: Path


@search.command()
def outage(
    site_file: SiteFile,
    out: Out,
    files: Files = None,
    source: Annotated[
        str | None, typer.Option(metavar="ID", help="Needed if there are several.")
    ] = None,
    hours: Annotated[float, typer.Option(metavar="H", help="The longest outage to try.")] = 48,
    data_dir: DataDir = None,
    workers: Workers = None,
    dask: Dask = None,
) -> None:
    """Find the longest that a source can be off before service fails, and write outage.json."""
    from wodnik.scenarios.searches.outage import longest_outage, outage_scenario
    from wodnik.site.load import load_site
    from wodnik_connectors.wording import listed

    site = load_site(site_file)
    sources = [site.network.nodes.ids[node] for node in site.network.sources]
    if source is None and len(sources) != 1:
        raise InputError(
            f"--source: name one of the sources: {listed(sources) or 'there is none'}."
        )
    source = sources[0] if source is None else source
    outage_scenario(site, source, hours)
    with _ready(site, site_file, files, data_dir, out, "outage.json", workers, dask) as on:
        found = longest_outage(
            on.twin, on.state, source, hours=hours, executor=on.executor, progress=on.progress
        )
    _write_json(on, asdict(found))
    _tell(on, found.sentences)


@search.command()
def criticality(
    site_file: SiteFile,
    out: Out,
    files: Files = None,
    kind: Annotated[
        list[str] | None,
        typer.Option(metavar="source|pump|main", help="What to shut; may repeat. Default: all."),
    ] = None,
    least_diameter: Annotated[
        str, typer.Option(metavar="BORE", help="Of a main, as in 300mm.")
    ] = "0mm",
    hours: Annotated[float, typer.Option(metavar="H", help="How long each is shut.")] = 24,
    data_dir: DataDir = None,
    workers: Workers = None,
    dask: Dask = None,
) -> None:
    """Shut each source, pump and main in turn, and rank them by harm in criticality.csv."""
    from wodnik.scenarios.searches.criticality import KINDS, rank_shutdowns, shutdowns_of
    from wodnik.scenarios.searches.harm import quiet_scenario
    from wodnik.site.load import load_site
    from wodnik.web.shutdowns_csv import write_shutdowns

    site, kinds, bore = load_site(site_file), kind or KINDS, _bore(least_diameter)
    quiet_scenario(site, hours)
    shutdowns_of(site, kinds, bore)
    with _ready(site, site_file, files, data_dir, out, "criticality.csv", workers, dask) as on:
        found = rank_shutdowns(
            on.twin,
            on.state,
            kinds=kinds,
            least_diameter=bore,
            hours=hours,
            executor=on.executor,
            progress=on.progress,
        )
    write_shutdowns(on.file, found.shutdowns)
    _tell(on, found.sentences)


@search.command()
def boosters(
    site_file: SiteFile,
    out: Out,
    files: Files = None,
    count: Annotated[int, typer.Option(metavar="N", help="The most boosters to place.")] = 1,
    maximum: Annotated[
        str, typer.Option(metavar="CHLORINE", help="The highest setpoint.")
    ] = "1mg/L",
    hours: Annotated[float, typer.Option(metavar="H", help="Its last day is judged.")] = 72,
    candidates: Annotated[int, typer.Option(metavar="N", help="Places to run for each.")] = 24,
    data_dir: DataDir = None,
    workers: Workers = None,
    dask: Dask = None,
) -> None:
    """Find the places and least doses that remove the chlorine deficit; write boosters.json."""
    from wodnik.scenarios.searches.boosters import booster_question, place_boosters
    from wodnik.site.load import load_site
    from wodnik.units import Dimension, parse_amount

    site = load_site(site_file)
    with blaming("--maximum"):
        most = parse_amount(maximum, Dimension.CONCENTRATION)
    booster_question(site, count, most, hours, candidates)
    with _ready(site, site_file, files, data_dir, out, "boosters.json", workers, dask) as on:
        found = place_boosters(
            on.twin,
            on.state,
            count=count,
            maximum=most,
            hours=hours,
            candidates=candidates,
            executor=on.executor,
            progress=on.progress,
        )
    _write_json(on, asdict(found))
    _tell(on, found.sentences)


def _bore(text: str) -> float:
    from wodnik.units import Dimension, parse_amount

    try:
        return parse_amount(text, Dimension.HEAD)
    except ValueError:
        raise InputError(f'--least-diameter: "{text}" is no bore. Write it as in 300mm.') from None


@contextmanager
def _ready(
    site: "Site",
    site_file: Path,
    files: list[Path] | None,
    data_dir: Path | None,
    out: Path,
    name: str,
    workers: int | None,
    dask: str | None,
) -> Iterator[_Ready]:
    inputs = [*(files or ()), *files_of(site, site_file)]
    try:
        with _executor(workers, dask) as executor:
            [file] = result_files(out, name, inputs=inputs)
            twin, state = starting_state(site, files, data_dir)
            with progress("Searching", 1.0) as done:
                yield _Ready(twin, state, executor, done, file)
    except BrokenExecutor:
        complain("A worker was lost, so there is no answer. If memory ran out, use fewer workers.")
        raise typer.Exit(1) from None


def _executor(workers: int | None, dask: str | None) -> AbstractContextManager[Executor]:
    from wodnik.scenarios.searches.executors import dask_cluster, local_processes

    if dask is not None and workers:
        raise InputError("--workers: a Dask cluster has its own. Give either it or --dask.")
    return local_processes(workers) if dask is None else dask_cluster(dask)


def _write_json(on: _Ready, found: dict[str, Any]) -> None:
    from wodnik.site.clock import iso

    write_json(on.file, {"start": iso(on.state.time), **found})


def _tell(on: _Ready, sentences: tuple[str, ...]) -> None:
    from wodnik.site.clock import iso

    say(f"\nFrom {iso(on.state.time)}", style="bold")
    say("\n".join(sentences))
    say(f"\nWrote {on.file}.")
