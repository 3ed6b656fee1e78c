"""Sort any number of readings, a few at a time."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wodnik_connectors.telemetry.batch import Batch, Mask
from wodnik_connectors.telemetry.spool import Spool

Records = NDArray[Any]
RECORD = np.dtype([("time", "f8"), ("value", "f8"), ("code", "i4"), ("source", "i4")])
RUN = 200_000  # readings that are sorted at once
BLOCK = 1_024  # of each run, so many are held while the runs are merged


class Sorter:
    """Takes in all the batches. `code` then indexes `tags`, and `source` indexes `sources`."""

    def __init__(self, batches: Iterable[Batch]) -> None:
        self._codes: dict[str, int] = {}
        self._sources: dict[str, int] = {}
        self._blocks = Spool[Records]()
        self._firsts: list[float] = []
        for run in gathered(self._records(batches), RUN):
            run = _sorted(run)
            for start in range(0, len(run), BLOCK):
                self._blocks.append(run[start : start + BLOCK])
                self._firsts.append(float(run["time"][start]))
        self.tags, self.sources = sorted(self._codes), list(self._sources)

    def __iter__(self) -> Iterator[Records]:
        """Yield them by time, tag and value, and all of one time together.

        Of those with one time and tag, only the lowest and the highest come.
        """
        rank = np.argsort([self._codes[tag] for tag in self.tags]).astype(np.int32)
        order = np.argsort(self._firsts, kind="stable").tolist()
        held, waiting, left = list[Records](), 0, 0
        for index, following in zip(order, [*order[1:], None], strict=False):
            block = self._blocks[index].copy()
            block["code"] = rank[block["code"]]
            held.append(block)
            waiting += len(block)
            if following is None or waiting >= max(RUN // 4, left):
                records = _sorted(np.concatenate(held))
                # No block that is still to come has anything before its own first time.
                limit = np.inf if following is None else self._firsts[following]
                done = int(records["time"].searchsorted(limit))
                yield records[:done]
                held, waiting, left = [records[done:]], 0, len(records) - done

    def _records(self, batches: Iterable[Batch]) -> Iterator[Records]:
        tags, recoded = None, np.empty(0, np.int32)
        for batch in batches:
            if batch.tags is not tags:
                tags, codes = batch.tags, self._codes
                recoded = np.array([codes.setdefault(tag, len(codes)) for tag in tags], np.int32)
            records = np.empty(len(batch.times), RECORD)
            # Whole microseconds, so that a time survives the trip through `datetime`.
            records["time"] = np.floor(batch.times) + np.round(batch.times % 1, 6)
            records["value"], records["code"] = batch.values, recoded[batch.codes]
            records["source"] = self._sources.setdefault(batch.name, len(self._sources))
            yield records


def gathered(parts: Iterable[Records], size: int) -> Iterator[Records]:
    """Join parts until each has at least this size. The last may be smaller, but not empty."""
    held, count = [], 0
    for part in parts:
        held.append(part)
        if (count := count + len(part)) >= size:
            yield np.concatenate(held)
            held, count = [], 0
    if count:
        yield np.concatenate(held)


def group_edges(records: Records) -> tuple[Mask, Mask]:
    """Return which sorted records are the first, and the last, of their time and tag."""
    times, codes = records["time"], records["code"]
    is_first = np.ones(len(records), np.bool_)
    is_first[1:] = (times[1:] != times[:-1]) | (codes[1:] != codes[:-1])
    return is_first, np.roll(is_first, -1)


def _sorted(records: Records) -> Records:
    records = records.take(np.lexsort((records["value"], records["code"], records["time"])))
    is_first, is_last = group_edges(records)
    return records.compress(is_first | is_last)
