"""The console on the largest public network, in Chromium. Times are by the clock."""

import shutil
import statistics
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np
from playwright.sync_api import Browser, Page, sync_playwright

from benchmarks.figures import Figure
from benchmarks.models import SHARED, dosed
from wodnik import load_site
from wodnik.network.load import load_network
from wodnik.runtime.secrets import Secrets
from wodnik.runtime.service import serving
from wodnik.runtime.stop import Stop
from wodnik.site.mqtt_settings import MqttSettings
from wodnik.site.web_settings import WebSettings
from wodnik_connectors.broker import embedded_broker

_SITE = (
    'network = "model.inp"\ninterval = "1h"\n[chlorine]\nwarm_up = "1d"\n[forecast]\nhorizon = "6h"'
)
_ROUNDS, _FRAMES = 5, 120
_IS_DRAWN = "() => document.querySelector('.stamp')?.textContent.startsWith('As of')"
_PAINTED = "() => new Promise((done) => requestAnimationFrame(() => setTimeout(done)))"
# Each returns what moves the map by one frame.
_DRAG = """async () => {
    const { move } = await import("./console/map/canvas.js");
    return (step) => move((viewport) => viewport.pan(step, 0));
}"""
_REDRAW = """async () => {
    const { nodes, links } = await (await fetch("api/v1/network")).json();
    const canvas = document.querySelector("canvas"), context = canvas.getContext("2d");
    const fit = (values, size) => {
        const sorted = values.toSorted((a, b) => a - b);
        return values.map((value) => size * (value - sorted[0]) / (sorted.at(-1) - sorted[0]));
    };
    const [x, y] = [fit(nodes.x, canvas.width), fit(nodes.y, canvas.height)];
    return (step) => {
        context.fillRect(0, 0, canvas.width, canvas.height);
        context.translate(step, 0);
        context.beginPath();
        links.start.forEach((a, i) => {
            context.moveTo(x[a], y[a]);
            context.lineTo(x[links.end[i]], y[links.end[i]]);
        });
        context.stroke();
    };
}"""


def console() -> Iterator[Figure]:
    """The console on 25,742 nodes, at 1440 by 900, with an empty cache and no graphics card."""
    with large_twin() as url, sync_playwright() as playwright:
        program = shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=program, args=["--no-proxy-server"])
        waits = [_seconds_until_drawn(_tab(browser), url) for _ in range(_ROUNDS)]
        _seconds_until_drawn(page := _tab(browser), url)
        ours, peer = _frames(page, _DRAG), _frames(page, _REDRAW)
    yield Figure("until the coloured map is drawn", statistics.median(waits), "s", at_most=3)
    yield Figure(f"the slowest of {_ROUNDS} times", max(waits), "s")
    yield Figure("panning, frames in a second", 1e3 / statistics.mean(ours), at_least=50)
    yield Figure("panning, 95 % of frames within", float(np.percentile(ours, 95)), "ms")
    yield Figure("drawing every link anew in one colour, the same", 1e3 / statistics.mean(peer))
    yield Figure("the console over that", statistics.mean(peer) / statistics.mean(ours))


@contextmanager
def large_twin() -> Iterator[str]:
    """Yield its URL once it has a step and a forecast."""
    network = dosed(load_network(SHARED / "networks" / "vitens_benchmark.inp"))
    with TemporaryDirectory() as name, embedded_broker() as broker:
        folder, stop = Path(name), Stop()
        (folder / "model.inp").write_text(network.toolkit_text, encoding="utf-8")
        (folder / "site.toml").write_text(_SITE, encoding="utf-8")
        with serving(
            load_site(folder / "site.toml"),
            mqtt=MqttSettings(url=broker),
            web=WebSettings(port=0),
            secrets=Secrets(),
            data_dir=folder / "data",
            stop=stop,
        ) as service:
            next(service.steps())
            stop.wait_for(lambda: not service.is_looking_ahead)
            assert service.url
            yield service.url


def _tab(browser: Browser) -> Page:
    for context in browser.contexts:
        context.close()
    return browser.new_page(viewport={"width": 1_440, "height": 900})


def _seconds_until_drawn(page: Page, url: str) -> float:
    began = perf_counter()
    page.goto(url)
    page.wait_for_function(_IS_DRAWN)
    page.evaluate(_PAINTED)
    return perf_counter() - began


def _frames(page: Page, mover: str) -> list[float]:
    """Return the milliseconds from each frame to the next."""
    times: list[float] = page.evaluate(f"""async () => {{
        const move = await ({mover})(), times = [];
        for (let frame = 0; frame <= {_FRAMES}; frame++) {{
            times.push(await new Promise(requestAnimationFrame));
            move(frame % 40 < 20 ? 5 : -5);
        }}
        return times;
    }}""")
    return [float(gap) for gap in np.diff(times)]


CASES = (console,)
