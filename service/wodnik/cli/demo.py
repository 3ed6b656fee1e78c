"""wodnik demo"""

import logging
import math
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from wodnik.cli.output import console, say
from wodnik_connectors.errors import InputError

if TYPE_CHECKING:
    from wodnik.demo.journal import Scene
    from wodnik.site.load import Site


def demo(
    hours: Annotated[
        float | None, typer.Option(metavar="H", help="End after so many of the town's hours.")
    ] = None,
    speed: Annotated[
        float, typer.Option(metavar="N", help="How many times as fast as real time.")
    ] = 900,
    port: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=0, max=65_535, help="The console's; by default 8080, or any if taken."
        ),
    ] = None,
    browser: Annotated[bool, typer.Option(help="Open the console in a browser.")] = True,
) -> None:
    """Watch the twin follow a simulated town, in which things go wrong."""
    from wodnik.runtime.stop import until_signalled

    for name, value in (("--hours", hours), ("--speed", speed)):
        if value is not None and not value > 0:
            raise InputError(f"{name}: {value:g} must be a number above zero.")
    say("Starting the town and its twin. The first start compiles, which can take half a minute.")
    with until_signalled() as stop, TemporaryDirectory(prefix="wodnik-demo-") as folder:
        from wodnik.demo.play import play
        from wodnik.demo.riverside import demo_site
        from wodnik.site.web_settings import WebSettings
        from wodnik.units import HOUR
        from wodnik.web.server import port_if_free

        logging.basicConfig(level=logging.ERROR)  # the screen has the alarms
        site, duration = demo_site(Path(folder)), (hours or math.inf) * HOUR
        with _screen(site) as show:
            play(
                site,
                data_dir=Path(folder),
                stop=stop,
                speed=speed,
                duration=duration,
                web=WebSettings(port=port_if_free(WebSettings()) if port is None else port),
                tell_url=partial(_invite, browser=browser),
                show=show,
            )


def _invite(url: str, *, browser: bool) -> None:
    import webbrowser

    say(f"The console is at {url}")
    # Without a desktop, a text browser would take over the terminal.
    has_desktop = sys.platform != "linux" or bool({"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ))
    if browser and has_desktop and console().is_terminal:
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()


@contextmanager
def _screen(site: "Site") -> Iterator[Callable[["Scene"], None]]:
    """Yield what shows an interval: a live view, or plain lines where there is no terminal."""
    from rich.live import Live

    from wodnik.demo.journal import entries
    from wodnik.demo.view import View

    def print_lines(scene: "Scene") -> None:
        for entry in entries(scene):
            say(str(entry))

    terminal, view = console(), View(site)
    if not terminal.is_interactive:
        yield print_lines
        return
    with Live(console=terminal, auto_refresh=False) as live:
        yield lambda scene: live.update(view.after(scene), refresh=True)
