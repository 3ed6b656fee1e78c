from datetime import timedelta

import pytest

from tests.runtime.rig import at
from wodnik.runtime.clock import SteadyClock

MINUTE, HOUR = timedelta(minutes=1), timedelta(hours=1)


class Machine:
    """`time` is how it has run, and `error` what has been done to its clock since."""

    def __init__(self):
        self.time, self.error = at(0), timedelta()
        self.clock = SteadyClock(
            300, wall=lambda: self.time + self.error, uptime=lambda: self.time.timestamp()
        )

    def offset_after(self, minutes, *, senders=None):
        for _ in range(minutes):
            self.time += MINUTE
            self.clock()
            if senders is not None:
                self.clock.witness(self.time + senders)
        return self.clock() - self.time


@pytest.fixture
def machine():
    return Machine()


def test_drift_is_no_jump(machine):
    for _ in range(100):
        machine.error += timedelta(seconds=10)
        assert machine.offset_after(1) == machine.error
    assert machine.clock.recent_jump() is None


@pytest.mark.parametrize("jump", [3 * MINUTE, -3 * MINUTE])
def test_a_small_jump_is_followed_and_told_of_for_an_hour(machine, jump):
    machine.error = jump
    assert machine.offset_after(30) == jump
    assert machine.clock.recent_jump() == (jump, True)
    machine.offset_after(31)
    assert machine.clock.recent_jump() is None


@pytest.mark.parametrize("jump", [3 * HOUR, -3 * HOUR, -400_000 * HOUR])
def test_a_jump_that_the_senders_contradict_is_never_followed(machine, jump):
    machine.error = jump
    assert machine.offset_after(600, senders=timedelta(seconds=-2)) == timedelta()
    assert machine.clock.recent_jump() == (jump, False)


def test_the_first_reading_from_after_a_pause_bears_out_the_jump(machine):
    machine.error = 8 * HOUR
    assert machine.offset_after(1, senders=HOUR) == 8 * HOUR


@pytest.mark.parametrize("senders", [None, -3 * HOUR, 1_000 * HOUR])
@pytest.mark.parametrize("jump", [3 * HOUR, -3 * HOUR])
def test_without_evidence_a_jump_is_followed_after_an_hour(machine, jump, senders):
    machine.error = jump
    assert machine.offset_after(60, senders=senders) == timedelta()
    assert machine.offset_after(1, senders=senders) == jump
