"""The service as `wodnik run` keeps it, on a clock that the test sets."""

import threading
from contextlib import contextmanager, suppress

import pytest

from tests.hamlet import MODEL, write_site
from tests.runtime.rig import GRACE, SENSORS, at
from tests.servers import wait_until
from wodnik import InputError, Reading, State, Twin, load_site
from wodnik.runtime import renewal
from wodnik.runtime.alarm_tables import AlarmTables
from wodnik.runtime.renewal import SiteFiles, keep_running
from wodnik.runtime.secrets import Secrets
from wodnik.runtime.service import serving
from wodnik.runtime.stop import Stop, Stopped
from wodnik.runtime.store import visit_store
from wodnik.runtime.store.backup import back_up, restore

COMPILING = 240  # seconds that a first step may take
ROUGHER = MODEL.replace("300 120", "300 90")


@pytest.fixture(autouse=True)
def impatient(monkeypatch, caplog):
    monkeypatch.setattr(renewal, "_POLL", 0.02)
    monkeypatch.setattr(renewal, "_SETTLED", 0.5)
    caplog.set_level("INFO")


class Running:
    def __init__(self, folder, mosquitto):
        self.folder, self.data, self.now, self.launches = folder, folder / "data", at(GRACE), 0
        self.tables = f'[mqtt]\nurl = "{mosquitto.url}"\n[forecast]\nhorizon = 0\n'
        self.stop = Stop()
        self.thread = threading.Thread(target=self._run, args=(self.write(dose=1.0),))

    def write(self, *, dose, model=MODEL, more=""):
        chlorine = f'[chlorine]\nbulk_decay = "0.1/day"\n[source.R1]\nchlorine = "{dose} mg/L"\n'
        return write_site(self.folder, self.tables + chlorine + more, SENSORS, model)

    def state_at(self, interval):
        self.now = at(interval + GRACE)
        with visit_store(self.data) as store:
            wait_until(lambda: at(interval) in store.checkpoint_times(), COMPILING)
            return State.from_bytes(store.checkpoint(at(interval)).state)

    def wait_for_launch(self, number):
        wait_until(lambda: self.launches == number, 60)

    def _run(self, site_file):
        with suppress(Stopped):
            keep_running(site_file, self._launch, self.stop)

    @contextmanager
    def _launch(self, site, stop):
        options = {"web": None, "secrets": Secrets(), "data_dir": self.data, "stop": stop}
        with serving(site, mqtt=site.settings.mqtt, clock=lambda: self.now, **options) as service:
            self.launches += 1
            yield service


@pytest.fixture
def running(tmp_path, mosquitto):
    running = Running(tmp_path, mosquitto)
    running.thread.start()
    try:
        running.wait_for_launch(1)
        yield running
    finally:
        running.stop.request()
        running.thread.join()


def test_a_recalibrated_site_is_taken_up_with_the_water_in_its_pipes(running, caplog):
    running.state_at(0)
    site_file = running.write(dose=0.2, model=ROUGHER)
    running.wait_for_launch(2)
    twin = Twin(load_site(site_file))
    _, results = twin.step(running.state_at(1))
    chlorine = dict(zip(results.nodes.ids, results.nodes.chlorine, strict=True))
    # The main to J2 holds an hour's water. After a cold start, none would have over the new dose.
    assert chlorine["J1"] == pytest.approx(0.2, abs=0.01)
    assert chlorine["J2"] > 0.8
    assert caplog.text.count("Starting cold") == 1
    assert "The water was kept in 3 of 3 pipes" in caplog.text

    running.write(dose=0.5, model=ROUGHER, more='[notify.duty]\nvia = "webhook"')
    running.wait_for_launch(3)
    assert "runs on as it was, and would not start again. [notify.duty] has no URL" in caplog.text
    assert twin.step(running.state_at(2))[1].solved
    with visit_store(running.data) as store:
        [fault] = wait_until(AlarmTables(store).faults)
    assert (fault.alarm.subject, "has no URL" in fault.alarm.message) == ("site", True)


def test_a_backup_is_made_and_restored_while_the_twin_runs(running, tmp_path, caplog):
    running.state_at(0)
    back_up(running.data, tmp_path / "backup")
    with visit_store(running.data) as store:
        store.add_readings([Reading("level", at(1), 4.0)])
    before = running.state_at(2)
    assert not restore(tmp_path / "backup", running.data)
    running.wait_for_launch(2)
    assert running.state_at(2).to_bytes() == before.to_bytes()
    assert "Resuming from 2026-01-05T00:00:00Z" in caplog.text


def settled(files):
    """Return what the files give once they have been left alone."""
    assert files.changed_site() is None
    with pytest.MonkeyPatch.context() as later:
        later.setattr(renewal, "_SETTLED", 0)
        return files.changed_site()


def test_only_a_real_and_sound_change_gives_a_site(tmp_path):
    files = SiteFiles(site_file := write_site(tmp_path, "", SENSORS))
    files.load()
    write_site(tmp_path, "", SENSORS)
    assert (settled(files), files.mistake) == (None, None)

    site_file.write_text('network = "next.inp"')
    assert settled(files) is None
    assert "next.inp" in files.mistake
    (tmp_path / "next.inp").write_text(ROUGHER)
    assert settled(files).name == "next"
    assert (settled(files), files.mistake) == (None, None)


def test_a_mistake_at_the_first_launch_ends_it(tmp_path):
    def launch(*_):
        raise InputError("Port 80 cannot be used")

    with pytest.raises(InputError, match="Port 80"):
        keep_running(write_site(tmp_path), launch, Stop())
