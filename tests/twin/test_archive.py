from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pytest

from wodnik.arrays import Floats
from wodnik.twin import archive


@dataclass
class Old:
    levels: Floats


@dataclass
class New:
    levels: Floats
    count: int = 7


def test_a_field_that_was_added_since_takes_its_default():
    new = archive.unpack(archive.pack(Old(np.eye(2)), {}), New)
    assert (new.levels.tolist(), new.count) == ([[1, 0], [0, 1]], 7)


def test_any_wrong_bit_is_noticed_or_does_no_harm():
    saved = archive.pack(New(np.arange(3.0), 5), {})
    for bit in range(8 * len(saved)):
        spoilt = bytearray(saved)
        spoilt[bit // 8] ^= 1 << bit % 8
        with suppress(ValueError):
            new = archive.unpack(bytes(spoilt), New)
            assert (new.levels.tolist(), new.count) == ([0, 1, 2], 5)
    with pytest.raises(ValueError, match="zip"):
        archive.unpack(saved[:-1], New)
