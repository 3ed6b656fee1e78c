import os
import threading
from contextlib import closing
from datetime import UTC, datetime

import pytest

from tests.hamlet import write_site
from wodnik import State, Twin, load_site
from wodnik.runtime.stepper import serve
from wodnik.runtime.stop import Stop, Stopped
from wodnik.runtime.worker import Worker, WorkerError

START = datetime(2026, 1, 5, tzinfo=UTC)


def crashing_solver(pipe):
    Twin.step = lambda *_: os._exit(11)
    serve(pipe)


def hanging(_):
    threading.Event().wait()


@pytest.fixture
def site(tmp_path):
    return load_site(write_site(tmp_path))


def test_a_step_that_crashes_twice_raises_model_failed_and_moves_on(site, caplog):
    state, _ = Twin(site).start(START)
    with closing(Worker(site, Stop(), target=crashing_solver)) as worker:
        saved, results, *_ = worker.step(state.to_bytes(), [])
    [alarm] = results.alarms
    assert alarm.kind == "model_failed"
    assert "died with code 11" in alarm.message
    assert caplog.text.count("A step failed") == 2
    _, results = Twin(site).step(State.from_bytes(saved))
    assert results.solved
    assert [alarm.cleared for alarm in results.alarms] == [results.time]


def test_a_worker_that_hangs_before_reading_its_job_is_killed(site):
    more_than_a_pipe_holds = bytes(4_000_000)
    with (
        closing(Worker(site, Stop(), timeout=0.2, target=hanging)) as worker,
        pytest.raises(WorkerError, match=r"no answer in 0\.2 s"),
    ):
        worker.step(more_than_a_pipe_holds, [])


def test_a_stop_does_not_wait_for_the_step(site):
    stop = Stop()
    stop.request()
    with closing(Worker(site, stop, target=hanging)) as worker, pytest.raises(Stopped):
        worker.step(START, [])
