"""A list whose items wait on disk, so that a file of any size is read in the same memory."""

import pickle
import threading
import weakref
from collections.abc import Iterable, Iterator
from tempfile import SpooledTemporaryFile, gettempdir
from typing import Generic, TypeVar

from wodnik_connectors.errors import InputError

_IN_MEMORY = 2_000_000  # bytes; most files never touch the disk

Item = TypeVar("Item")


class Spool(Generic[Item]):
    """Its file has no name, so nobody else writes what is unpickled, and none is left behind."""

    def __init__(self, items: Iterable[Item] = ()) -> None:
        self._file = SpooledTemporaryFile(_IN_MEMORY, buffering=0)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._ends = [0]
        self._turn = threading.Lock()
        for item in items:
            self.append(item)

    def append(self, item: Item) -> None:
        data = memoryview(pickle.dumps(item, pickle.HIGHEST_PROTOCOL))
        end = self._ends[-1] + len(data)
        try:
            self._file.seek(self._ends[-1])
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise InputError(
                f"{gettempdir()}: {error.strerror}. Large telemetry is sorted there. Make room, or "
                "name another folder in TMPDIR."
            ) from None
        self._ends.append(end)

    def __len__(self) -> int:
        return len(self._ends) - 1

    def __getitem__(self, index: int) -> Item:
        start, end = self._ends[index : index + 2]
        with self._turn:
            self._file.seek(start)
            data = self._file.read(end - start)
        item: Item = pickle.loads(data)
        return item

    def __iter__(self) -> Iterator[Item]:
        return map(self.__getitem__, range(len(self)))

    def __reduce__(self) -> tuple[type["Spool[Item]"], tuple[list[Item]]]:
        return Spool, (list(self),)
