"""A place is where something of the new site was in the old one's arrays."""

from collections.abc import Hashable, Iterable
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from wodnik.arrays import Bools, Ints

NEW = -1

_Record = TypeVar("_Record")


def places(old: Iterable[Hashable], new: Iterable[Hashable]) -> Ints:
    at = {key: place for place, key in enumerate(old)}
    return np.array([at.get(key, NEW) for key in new], dtype=np.int64)


def only(found: Ints, where: Bools) -> Ints:
    return np.where(where, found, NEW)


def same(old: NDArray[Any], new: NDArray[Any], found: Ints) -> Bools:
    """Return which elements were there before, with the same value."""
    was = np.append(old, 0)[found]
    equal: Bools = ((was == new) | (np.isnan(was) & np.isnan(new))) & (found != NEW)
    return equal


def carried(old: _Record, blank: _Record, found: Ints, **given: object) -> _Record:
    """Return `blank`, with what `old` has for each element, and with the `given` fields.

    The last axis of each array is the element's. A field that is no array stays as it was.
    """
    if isinstance(blank, np.ndarray):
        array = blank.copy()
        array[..., found != NEW] = np.asarray(old)[..., found[found != NEW]]
        return cast(_Record, array)
    if not is_dataclass(blank) or isinstance(blank, type):
        return old
    names = [field.name for field in fields(blank) if field.name not in given]
    parts = {name: carried(getattr(old, name), getattr(blank, name), found) for name in names}
    return cast(_Record, replace(blank, **parts, **given))
