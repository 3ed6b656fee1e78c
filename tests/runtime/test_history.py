import math

import pytest

from tests.runtime.rig import at
from wodnik import InputError, Reading
from wodnik.runtime.store import stored_telemetry


def test_the_sound_readings_of_a_span_come_as_telemetry(tmp_path, store):
    sound = [Reading("a", at(1.000_001), 1.5), Reading("b", at(2), -2.0), Reading("a", at(3), 3.0)]
    outside = [Reading("a", at(1), 9.0), Reading("a", at(4), 9.0), Reading("gone", at(2), 9.0)]
    flagged = [Reading("a", at(2), math.nan, "quality"), Reading("b", at(3), 9.0, "clock")]
    store.add_readings([*outside, *reversed(sound), *flagged])
    found = stored_telemetry(tmp_path / "data", tags={"a", "b", "c"}, after=at(1), until=at(3))
    assert found.between(at(-9), at(9)) == sound
    assert (found.unmapped, found.unreadable) == ({"gone": 1}, {"a": 1, "b": 1})
    assert "left out 2 readings flagged" in found.notes()[1]


def test_it_neither_waits_for_the_twin_nor_sees_half_a_transaction(tmp_path, store):
    store.add_readings([Reading("a", at(0), 1.0)])
    with store.transaction():
        store.add_readings([Reading("a", at(1), 2.0)])
        assert len(stored_telemetry(tmp_path / "data", tags={"a"})) == 1


def test_an_empty_store_gives_nothing_and_a_missing_one_an_error(tmp_path, store):
    assert stored_telemetry(tmp_path / "data", tags={"a"}).first is None
    with pytest.raises(InputError, match="there is no store here"):
        stored_telemetry(tmp_path, tags={"a"})
