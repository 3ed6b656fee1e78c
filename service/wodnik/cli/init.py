"""wodnik init"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wodnik.cli.options import (
    TelemetryKeys,
    blaming,
    layout_option,
    without_site_file,
)
from wodnik.cli.output import say, say_list
from wodnik_connectors.errors import InputError

if TYPE_CHECKING:
    from wodnik.network.model import Network
    from wodnik.site.survey import Survey
    from wodnik.site.tag_places import Proposal
    from wodnik.site.tag_units import Modelled

_MOST_SOLVES = 200  # a large model with busy controls takes minutes over a day


def init(
    model: Annotated[Path, typer.Argument(metavar="NETWORK.inp", show_default=False)],
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE", help="Telemetry files.", show_default=False),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")] = Path(),
    timezone: Annotated[
        str | None, typer.Option(metavar="ZONE", help="The site's, such as Europe/Warsaw.")
    ] = None,
    telemetry: TelemetryKeys = None,
) -> None:
    """Write site.toml and sensors.csv, proposing which tag belongs to which element."""
    from wodnik.network.load import load_network
    from wodnik.site import draft
    from wodnik.site.settings import time_zone
    from wodnik.site.survey import survey_files
    from wodnik.site.tag_names import ElementNames
    from wodnik.site.tag_places import place_tag
    from wodnik.site.tag_units import with_units

    site_file, sensor_file = out / draft.SITE_FILE, out / draft.SENSOR_FILE
    for path in (site_file, sensor_file):
        if path.exists() or path.is_symlink():
            raise InputError(f"{path}: this exists already. Move it, or name a folder with --out.")
    with blaming("--timezone"):
        zone = None if timezone is None else time_zone(timezone)
    with blaming("--telemetry"):
        layout = layout_option(telemetry or [])
    network = load_network(model)
    with without_site_file("init"):
        survey = survey_files(files or [], zone or time_zone("UTC"), layout)

    names = ElementNames(network)
    proposals = [place_tag(tag, seen, names, network) for tag, seen in survey.tags.items()]
    modelled = _first_day(network) if any(p.element for p in proposals) else {}
    proposals = with_units(proposals, survey.tags, network, modelled)

    site_text = draft.site_text(model, network, survey, folder=out, timezone=zone, layout=layout)
    out.mkdir(parents=True, exist_ok=True)
    sensor_text = draft.sensor_text(proposals, network)
    # Excel takes a file without a byte-order mark to be in the local code page.
    _create(sensor_file, sensor_text if sensor_text.isascii() else f"\ufeff{sensor_text}")
    _create(site_file, site_text)

    say(f"Wrote {site_file} and {sensor_file}.")
    _say_proposals(proposals)
    say_list("Notes", [*network.notes, *survey.notes])
    say_list(f"To settle in {site_file.name}", _questions(survey, has_zone=zone is not None))
    say(f"\nLook over both files, then run: wodnik check {site_file}")


def _first_day(network: "Network") -> "Modelled":
    """Return the model's own hourly values, which show the size to expect of a reading."""
    from itertools import islice

    import numpy as np

    from wodnik.hydraulics.as_written import run_as_written
    from wodnik.site.sensor import Quantity
    from wodnik.toolkit.project import ToolkitError
    from wodnik.units import DAY, HOUR

    hours = []
    run = run_as_written(network, duration=DAY, step=HOUR, report=HOUR)
    with suppress(ToolkitError):  # a model that does not solve leaves the units to the user
        for solved in islice(run, _MOST_SOLVES):
            if solved.solution and solved.balanced:
                hours.append(solved.solution)
    quantities = (Quantity.PRESSURE, Quantity.HEAD, Quantity.DEMAND, Quantity.FLOW)
    return {q: np.array([getattr(hour, q) for hour in hours]) for q in quantities if hours}


def _create(path: Path, text: str) -> None:
    with path.open("x", encoding="utf-8") as file:
        file.write(text)


def _say_proposals(proposals: Sequence["Proposal"]) -> None:
    from wodnik_connectors.wording import listed

    if not proposals:
        say("There are no tags yet: add a row to the sensor table for each.")
        return
    placed: dict[str, list[str]] = {}
    undecided: dict[str, list[str]] = {}
    for proposal in proposals:
        if proposal.is_complete and proposal.element:
            unit = f" in {proposal.unit}" if proposal.unit else ""
            inferred = " (inferred from the values)" if proposal.note else ""
            rows = placed.setdefault(f"{proposal.quantity}{unit}{inferred}", [])
            rows.append(f"{proposal.tag} at {proposal.element.name}")
        else:
            undecided.setdefault(proposal.note, []).append(proposal.tag)
    count = sum(map(len, placed.values()))
    say_list(
        f"Proposed: {count:,} of {len(proposals):,} tags",
        (f"{what}: {listed(rows, most=4)}" for what, rows in placed.items()),
    )
    say_list(
        f'Left to you: {len(proposals) - count:,} of {len(proposals):,} tags. Replace each "?"; '
        "until then its row is not used",
        (f"{listed(tags)}: {why}" for why, tags in undecided.items()),
        style="bold yellow",
    )


def _questions(survey: "Survey", *, has_zone: bool) -> Iterator[str]:
    if not has_zone:
        yield "Set timezone. Until then it is UTC."
    if survey.needs_start:
        yield "Set start. A calibration file counts its hours from then."
    yield from map(str, survey.ambiguities.values())
