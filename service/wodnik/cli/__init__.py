"""The command line. Each command has a module, and imports what is heavy inside its function."""

import atexit
import gc
from collections.abc import Sequence
from typing import Annotated

import typer

from wodnik.cli.alarms import alarms
from wodnik.cli.backfill import backfill
from wodnik.cli.backup import backup, restore
from wodnik.cli.calibrate import calibrate
from wodnik.cli.check import check
from wodnik.cli.demo import demo
from wodnik.cli.export import export
from wodnik.cli.forecast_demand import forecast_demand
from wodnik.cli.grafana import grafana
from wodnik.cli.init import init
from wodnik.cli.output import BAD_INPUT, complain
from wodnik.cli.replay import replay
from wodnik.cli.run import run
from wodnik.cli.search import search
from wodnik.cli.simulate import simulate
from wodnik.cli.whatif import whatif
from wodnik_connectors.errors import InputError

app = typer.Typer(
    help="A real-time digital twin for drinking-water networks.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,  # help texts name tables such as [mqtt]
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command()(demo)
app.command()(init)
app.command()(check)
app.command()(run)
app.command()(alarms)
app.command()(backfill)
app.command()(backup)
app.command()(restore)
app.command()(grafana)
app.command()(replay)
app.command()(calibrate)
app.command()(simulate)
app.command()(whatif)
app.command()(export)
app.command()(forecast_demand)
app.add_typer(search, name="search")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"wodnik {version('wodnik')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Take the options that stand before any command."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command, and end with `SystemExit`."""
    if arguments is None:  # the process is ours
        # Searching Numba's many objects for cycles, as they load and again at exit, takes a second.
        gc.set_threshold(50_000)
        atexit.register(gc.freeze)
    try:
        app(args=arguments, prog_name="wodnik")
    except InputError as error:
        complain(str(error))
        raise SystemExit(BAD_INPUT) from None
    except RuntimeError as error:
        from wodnik.scenarios.run import ScenarioError

        if not isinstance(error, ScenarioError):
            raise
        complain(
            f"There is no answer, as {error} Look for an action that leaves an inflow, a pump or "
            "a flow control valve with nowhere to send its water, or try the model in EPANET."
        )
        raise SystemExit(BAD_INPUT) from None
    except OSError as error:
        if error.filename is None:
            raise
        complain(f"{error.filename}: {error.strerror}. Check the path and its permissions.")
        raise SystemExit(BAD_INPUT) from None
