"""The state that a what-if, a search or an export starts from."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wodnik.cli.long_run import progress
from wodnik.cli.output import say_list
from wodnik_connectors.errors import InputError

if TYPE_CHECKING:
    from wodnik.site.load import Site
    from wodnik.twin.state import State
    from wodnik.twin.twin import Twin
    from wodnik_connectors.telemetry import Telemetry

Files = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="[FILE...]", help="Telemetry files, at whose end to start.", show_default=False
    ),
]
DataDir = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Start from the last state that wodnik run saved there."),
]


def starting_state(
    site: "Site", files: Sequence[Path] | None, data_dir: Path | None = None
) -> tuple["Twin", "State"]:
    """Return the end of the telemetry, or a live twin's last state, or else the model's hour 0."""
    if files and data_dir:
        raise InputError("--data-dir: give either it or telemetry files, and not both.")
    from wodnik.twin.twin import Twin

    twin = Twin(site)
    if data_dir:
        return twin, _last_saved(twin, data_dir)
    if files:
        return twin, _replayed(twin, files)
    return twin, twin.start(_hour_zero(site))[0]


def readings_of(site: "Site", files: Sequence[Path]) -> tuple["Telemetry", datetime, datetime]:
    """Return telemetry that has readings of the site's sensors, with its first and last time."""
    from wodnik.twin.replay import read_telemetry
    from wodnik_connectors.wording import listed

    names = listed([file.name for file in files])
    if not site.sensors:
        raise InputError(
            f"{names}: there are no sensors to take the readings. Name a table of them with "
            'sensors = "sensors.csv", which wodnik init can write.'
        )
    telemetry = read_telemetry(site, *files)
    say_list("Notes", [*site.notes, *telemetry.notes()])
    if telemetry.first and telemetry.last:
        return telemetry, telemetry.first, telemetry.last
    if not telemetry.unmapped:
        raise InputError(f"{names}: there are no readings. Export the telemetry again.")
    raise InputError(
        f"{names}: none of the tags ({listed(list(telemetry.unmapped), most=4)}) is in "
        f"{site.settings.sensors}. Spell them there as the telemetry does, case included."
    )


def _replayed(twin: "Twin", files: Sequence[Path]) -> "State":
    from wodnik.site.clock import iso
    from wodnik.twin.replay import replay

    telemetry, first, last = readings_of(twin.site, files)
    with progress(f"Replaying {iso(first)} to {iso(last)}", (last - first).total_seconds()) as done:
        for state, _ in replay(twin, telemetry):
            done((state.time - first).total_seconds())
    return state


def _last_saved(twin: "Twin", folder: Path) -> "State":
    from wodnik.runtime.store import visit_store
    from wodnik.twin.state import State, StateError
    from wodnik.twin.twin import branch_of

    # One transaction, for the running twin thins its states as it goes.
    with visit_store(folder) as store, store.transaction():
        times = store.checkpoint_times()
        saved = store.checkpoint(times[-1]).state if times else None
    if saved is None:
        raise InputError(f"{folder}: the twin has saved no state yet. Wait for its first step.")
    try:
        return branch_of(twin, State.from_bytes(saved)).state
    except StateError as error:
        cure = "Give the site.toml that wodnik run has."
        raise InputError(f"{folder}: {str(error).replace('Start cold.', cure)}") from None


def _hour_zero(site: "Site") -> datetime:
    from wodnik.site.clock import ModelClock, utc

    clock = ModelClock.of(site)
    if not clock.weekly:
        return utc(clock.hour_zero).replace(tzinfo=clock.timezone)
    # Any Monday would do. A fixed one gives the same answer whenever it is asked.
    monday = datetime(2026, 1, 5, tzinfo=clock.timezone)
    return monday + (utc(site.network.times.start_clock) - utc(0))
