"""A table of readings, sent to the running twin."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from io import BytesIO

import openpyxl
import pytest

from tests.runtime.client import ask
from tests.runtime.conftest import store  # noqa: F401
from tests.runtime.rig import GRACE, at
from tests.runtime.test_views import launch  # noqa: F401
from wodnik.runtime.rewind import PACE
from wodnik.runtime.worker import Worker
from wodnik.site.clock import iso
from wodnik.web import guard

ROWS = [("time", "tag", "value"), *((iso(at(n)), "level", 10 + n / 100) for n in (2, 3))]
CSV = "".join(f"{time},{tag},{value}\n" for time, tag, value in ROWS).encode()


def workbook():
    with closing(openpyxl.Workbook()) as book:
        for row in ROWS:
            book.active.append(row)
        book.save(file := BytesIO())
    return file.getvalue()


def upload(twin, body, name="logger.csv", kind="application/octet-stream"):
    return ask(twin.url, "POST", f"/api/v1/readings?name={name}", body, {"Content-Type": kind})


@pytest.mark.parametrize("body", [CSV, CSV.decode().encode("utf-16"), workbook()], ids=range(3))
def test_an_upload_fills_the_gap_in_the_history_and_is_in_the_trail(launch, body):  # noqa: F811
    twin = launch()
    twin.play(range(2))
    twin.rig.run_until(3 + GRACE)
    twin.play([4])

    def levels():
        return [row["measured"] for row in twin.get("series/sensor", id="level")]

    assert levels() == [10, 10.01, None, None, 10.04]
    stored = {"readings": 2, "first": iso(at(2)), "last": iso(at(3))}
    status, reply = upload(twin, body, "../../dump")
    assert (status, reply) == (200, reply | stored)
    twin.play(range(5, 7 + PACE))
    assert levels()[:5] == [10, 10.01, 10.02, 10.03, 10.04]
    [deed] = twin.get("trail")
    assert (deed["action"], deed["note"][:23]) == ("uploaded", "_.._dump: 2 readings fr")


def test_what_cannot_be_taken_is_refused_with_its_cause(launch, monkeypatch):  # noqa: F811
    twin = launch()
    twin.play(range(4))
    monkeypatch.setattr(guard, "LARGEST_UPLOAD", 300_000)
    for body, kind, status, cause in [
        (CSV, "application/x-www-form-urlencoded", 415, "application/octet-stream"),
        (b"\n" * 300_001, "text/csv", 413, "300,000 bytes"),
        (iter([b"\n" * 300_001]), "text/csv", 413, "300,000 bytes"),
        (b"", "text/csv", 422, "logger.csv"),
        (workbook()[:900], "text/csv", 422, "logger.csv"),
        (CSV.replace(b"2026", b"2027"), "text/csv", 422, "from the future"),
    ]:
        answer, reply = upload(twin, body, kind=kind)
        assert (answer, cause in reply["detail"]) == (status, True), reply
        assert "wodnik-upload" not in reply["detail"]
    assert upload(twin, CSV + b"\n" * guard.LARGEST_BODY)[0] == 200


def test_a_process_of_its_own_reads_it_and_a_second_must_wait(launch):  # noqa: F811
    begun, go = threading.Event(), threading.Event()

    def hire(stop):
        begun.set()
        go.wait()
        return Worker(twin.rig.site, stop)

    twin = launch(serving={"hire": hire})
    twin.play(range(4))
    with ThreadPoolExecutor() as pool:
        first = pool.submit(partial(upload, twin, CSV))
        assert begun.wait(60)
        second, _ = upload(twin, CSV)
        go.set()
        assert (second, first.result()[1]["readings"]) == (429, 2)
