"""What each released format stored opens whole. A numbered folder is never edited, only added.

Each has a village's store after 104 hours, the last eight with a burst that an operator has seen.
"""

import gzip
from contextlib import closing
from pathlib import Path

import pytest

from tests.runtime.rig import Rig, at
from wodnik import State, load_site
from wodnik.runtime.desk import Desk
from wodnik.runtime.notice import Notice
from wodnik.runtime.notice_tables import NoticeTables
from wodnik.runtime.store import FILE_NAME, open_store, schema, stored_telemetry
from wodnik.twin import state

RELEASED = sorted(Path(__file__).parent.glob("[0-9]*"))
HOUR = 12  # of the rig's intervals
END = 104 * HOUR


def test_the_present_formats_have_a_sample():
    assert len(RELEASED) >= max(len(schema.MIGRATIONS), state.FORMAT)


@pytest.mark.parametrize("folder", RELEASED, ids=lambda folder: folder.name)
def test_a_released_store_opens_whole_and_its_twin_goes_on(folder, tmp_path):
    site = load_site(folder / "site.toml")
    (tmp_path / FILE_NAME).write_bytes(gzip.decompress((folder / f"{FILE_NAME}.gz").read_bytes()))
    with open_store(tmp_path) as store, closing(Rig(site, store)) as rig:
        assert len(stored_telemetry(tmp_path, tags={s.tag for s in site.sensors})) == 105 * 7
        assert State.from_bytes(store.checkpoint(at(END)).state).time == at(END)
        assert store.unsent(1).lines[0].startswith("sensor,id=inflow,site=borough ")
        waiting = NoticeTables(store).next_waiting("notify.hook")
        assert Notice.model_validate_json(waiting.body).alarm.kind == "burst"

        [outcome] = rig.run_until(END + HOUR + 1)
        [burst] = [alarm for alarm in outcome.alarms if alarm.kind == "burst"]
        assert (burst.cleared, burst.suspect) == (None, "C2C3")
        assert burst.diagnosis.explanations[0].size == pytest.approx(0.012, rel=0.25)
        trail = Desk(store, lambda: rig.now).trail(burst.id)
        assert [event.action for event in trail] == ["raised", "acknowledged", "shelved"]
        assert (trail[1].who, trail[1].note) == ("day shift", "Crew sent")
