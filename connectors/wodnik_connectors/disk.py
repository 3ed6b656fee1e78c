"""Opening users' files, up to a size."""

import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

from wodnik_connectors.errors import InputError
from wodnik_connectors.limits import MB, MODEL_BYTES


def read_bytes(path: Path, *, most: int = MODEL_BYTES) -> bytes:
    with opened(path, most=most) as file:
        return file.read()


@contextmanager
def opened(path: Path, *, most: int) -> Iterator[IO[bytes]]:
    """Yield a file that can be read more than once, or say plainly why there is none."""
    with ExitStack() as stack:
        try:
            file: IO[bytes] = stack.enter_context(path.open("rb"))
            about = os.fstat(file.fileno())
            size = about.st_size
            if not stat.S_ISREG(about.st_mode):
                pipe, file, size = file, stack.enter_context(TemporaryFile()), 0
                while size <= most and (block := pipe.read(MB)):
                    size += file.write(block)
                file.seek(0)
        except (FileNotFoundError, ValueError):  # the latter for a name that no file can have
            raise InputError(f"{path}: there is no such file. Check its name and folder.") from None
        except OSError as error:
            if os.path.isdir(path):  # noqa: PTH112 (Path's own raises for a name that is too long)
                raise InputError(f"{path}: this is a folder. Name a file in it.") from None
            raise InputError(
                f"{path}: the file cannot be read ({error.strerror}). "
                "Check its permissions, and close any program that holds it."
            ) from None
        if size > most:
            raise InputError(
                f"{path}: the file is over the limit of {most // MB:,} MB for its kind. "
                "Check that it is the right one."
            )
        yield file
