"""Time and memory for reading telemetry, as the file grows."""

from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import UTC, datetime, timedelta
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from zoneinfo import ZoneInfo

import numpy as np

from benchmarks.figures import Figure
from wodnik_connectors.telemetry import read_telemetry

_TAGS = [f"PT{number:03}" for number in range(100)]
_SIZES = (1_000_000, 10_000_000)  # readings
_START = datetime(2026, 1, 5, tzinfo=UTC)
_ZONE = ZoneInfo("Europe/Warsaw")


def large_files() -> Iterator[Figure]:
    """One and ten million readings of 100 tags, from a CSV file to a stream in time order."""
    for layout, lines in (("wide", _wide), ("long", _long)):
        (seconds, memory), (more_seconds, more_memory) = (_measure(lines, n) for n in _SIZES)
        yield Figure(f"{layout}, ten million readings", more_seconds, "s")
        yield Figure(f"{layout}, that over one million", more_seconds / seconds, at_most=12)
        yield Figure(f"{layout}, peak memory for ten million", more_memory / 1e6, "MB")
        yield Figure(f"{layout}, that over one million", more_memory / memory, at_most=1.25)


def _wide(stamps: list[str]) -> Iterator[str]:
    yield f"time,{','.join(_TAGS)}\n"
    random = np.random.default_rng(0)
    for stamp in stamps:
        values = random.uniform(20, 60, len(_TAGS)).round(3).tolist()
        yield f"{stamp},{','.join(map(str, values))}\n"


def _long(stamps: list[str]) -> Iterator[str]:
    """One tag after another, as a historian exports them, so that all must be sorted."""
    yield "tag,time,value,quality\n"
    random = np.random.default_rng(0)
    for tag in _TAGS:
        values = random.uniform(20, 60, len(stamps)).round(3).tolist()
        yield from (f"{tag},{s},{value},Good\n" for s, value in zip(stamps, values, strict=True))


def _measure(lines: Callable[[list[str]], Iterator[str]], readings: int) -> tuple[float, int]:
    """The stamps are local, and the larger file runs through both changes of the clocks."""
    times = (_START + timedelta(minutes=5 * row) for row in range(readings // len(_TAGS)))
    stamps = [f"{time.astimezone(_ZONE):%Y-%m-%d %H:%M:%S}" for time in times]
    with TemporaryDirectory() as folder:
        with (path := Path(folder, "telemetry.csv")).open("w", encoding="utf-8") as file:
            file.writelines(lines(stamps))
        with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
            runs = [fresh.submit(_read, path, readings).result() for _ in range(2)]
    return min(runs)


def _read(path: Path, readings: int) -> tuple[float, int]:
    """Return the processor's seconds, and the most bytes that this process has had resident."""
    began = process_time()
    telemetry = read_telemetry([path], tags=_TAGS, timezone=_ZONE)
    assert telemetry.last
    streamed = sum(1 for _ in telemetry.stream(_START - timedelta(days=1), telemetry.last))
    assert streamed == readings, telemetry.notes()
    # The peak that getrusage gives is inherited from the parent.
    peak = Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]
    return process_time() - began, 1024 * int(peak)


CASES = (large_files,)
