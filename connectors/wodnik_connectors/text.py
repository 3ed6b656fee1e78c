"""The one place where users' files are decoded."""

import codecs
import io
import re
import unicodedata
from collections import deque
from collections.abc import Iterator
from itertools import chain, count
from pathlib import Path
from typing import IO, NamedTuple

from wodnik_connectors.codepages import guess_code_page
from wodnik_connectors.disk import opened
from wodnik_connectors.errors import InputError
from wodnik_connectors.limits import LINE_LENGTH, MODEL_BYTES

BLOCK = 65_536  # bytes

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
# Without a mark, the wide encodings show in where they put the zero bytes of ASCII.
_WIDE_ASCII = {
    "utf-32-le": re.compile(rb"(?s)(?:.{4})*?(?:[\t-~]\0\0\0){3}"),
    "utf-32-be": re.compile(rb"(?s)(?:.{4})*?(?:\0\0\0[\t-~]){3}"),
    "utf-16-le": re.compile(rb"(?s)(?:..)*?(?:[\t-~]\0){3}"),
    "utf-16-be": re.compile(rb"(?s)(?:..)*?(?:\0[\t-~]){3}"),
}
_STRAY_BYTE = re.compile(r"[\udc80-\udcff]")
_CURE = 'Save it as UTF-8, or name its encoding in site.toml, such as encoding = "cp1250".'


class Text(NamedTuple):
    """A decoded file. `guessed` says that neither the file nor the user named its code page."""

    text: str
    encoding: str
    guessed: bool

    def notes(self, file_name: str) -> list[str]:
        """Return what the file's owner should know about how it was decoded."""
        return _notes(file_name, self.encoding, self.guessed)


def read_text(path: Path, *, encoding: str | None = None, most: int = MODEL_BYTES) -> Text:
    """Return all of a `TextFile`."""
    with opened(path, most=most) as file:
        source = TextFile(file, path, encoding=encoding)
        return Text("".join(source.blocks()), source.encoding, source.guessed)


class TextFile:
    """A file's text in NFC, with "\\n" for newlines and without padding, a little at a time.

    `encoding` serves files that are not recognisably Unicode, so that one setting can cover a
    mixture of old and new files.
    """

    def __init__(self, file: IO[bytes], path: Path, *, encoding: str | None = None) -> None:
        self._file, self._path = file, path
        if encoding is not None:
            _check_known(encoding, path)
        found = _marked_or_wide(next(self._bytes(), b""))
        found = found or ("utf-8" if self._decodes("utf-8") else encoding)
        self._is_mended = found is None and self._is_nearly_utf8()
        chosen = "utf-8" if self._is_mended else found
        chosen = chosen or guess_code_page(self._lines_with_accents(), decodes=self._decodes)
        if chosen is None:
            raise InputError(f"{path}: this is not text in any usual encoding. {_CURE}")
        self.encoding, self.guessed = chosen, found is None

    def notes(self, file_name: str) -> list[str]:
        return _notes(file_name, self.encoding, self.guessed)

    def lines(self) -> Iterator[str]:
        """Yield the lines with their ends."""
        return chain.from_iterable(io.StringIO(block, newline="\n") for block in self.blocks())

    def blocks(self) -> Iterator[str]:
        """Yield runs of whole lines."""
        rest, line = "", 1
        try:
            for text in self._texts(
                self.encoding, "surrogateescape" if self._is_mended else "strict"
            ):
                # Files joined end to end keep their marks, so these go wherever they stand.
                text = rest + (_mended(text) if self._is_mended else text).replace("\ufeff", "")
                # A last "\r" may be half of a newline.
                end = max(text.rfind("\n"), text.rstrip("\r").rfind("\r")) + 1
                block, rest = self._tidy(text[:end], line), text[end:]
                line += block.count("\n")
                if len(rest) > LINE_LENGTH:
                    raise InputError(
                        f"{self._path}, line {line}: the line is over the limit of "
                        f"{LINE_LENGTH:,} characters. Check that this is the right file."
                    )
                yield block
        except UnicodeError as error:
            line += getattr(error, "object", b"").count(b"\n", 0, getattr(error, "start", 0))
            raise InputError(
                f"{self._path}, line {line}: this is not {self.encoding} text. {_CURE}"
            ) from None
        yield self._tidy(rest.rstrip("\0\x1a"), line)

    def _tidy(self, text: str, line: int) -> str:
        if line == 1 and "\0" in text[:1000].partition("\n")[0]:
            raise InputError(f"{self._path}: this is not a text file, or it is damaged. {_CURE}")
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        return unicodedata.normalize("NFC", text)

    def _bytes(self) -> Iterator[bytes]:
        for start in count(0, BLOCK):
            self._file.seek(start)  # another reader may have been at it meanwhile
            if not (block := self._file.read(BLOCK)):
                return
            yield block

    def _texts(self, encoding: str, errors: str = "strict") -> Iterator[str]:
        return codecs.iterdecode(self._bytes(), encoding, errors)

    def _decodes(self, encoding: str) -> bool:
        try:
            deque(self._texts(encoding), maxlen=0)
        except UnicodeError:
            return False
        return True

    def _is_nearly_utf8(self) -> bool:
        """Say whether it is UTF-8 in which an old editor left a few cp1252 bytes."""
        strays = accents = 0
        for text in self._texts("utf-8", "surrogateescape"):
            if not text.isascii():
                strays += len(_STRAY_BYTE.findall(text))
                accents += len(text) - len(text.encode("ascii", "ignore"))
        return accents >= 3 * strays

    def _lines_with_accents(self) -> Iterator[bytes]:
        rest = b""
        for block in chain(self._bytes(), [b"\n"]):
            *lines, rest = re.split(rb"[\r\n]", rest[-LINE_LENGTH:] + block)
            yield from (line for line in lines if not line.isascii())


def invisible(text: str) -> str | None:
    """Name the first character, such as a no-break space, that an editor does not show."""
    found = next((c for c in text if not c.isprintable() and c not in "\t\n"), None)
    return found and f"{unicodedata.name(found, 'control character').lower()} U+{ord(found):04X}"


def _notes(file_name: str, encoding: str, guessed: bool) -> list[str]:
    return [f"{file_name}: the file is not UTF-8, and was read as {encoding}."] if guessed else []


def _mended(text: str) -> str:
    return _STRAY_BYTE.sub(
        lambda stray: bytes([ord(stray[0]) & 0xFF]).decode("cp1252", "replace"), text
    )


def _check_known(encoding: str, path: Path) -> None:
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        raise InputError(
            f'{path}: there is no encoding "{encoding}". '
            'Set encoding to a name such as "utf-8", "cp1252" or "shift_jis".'
        ) from None


def _marked_or_wide(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Text shifted by a byte looks like the other byte order, so the earliest match decides.
    head = data[:1000]
    ends = {name: m.end() for name, pattern in _WIDE_ASCII.items() if (m := pattern.match(head))}
    return min(ends, key=ends.__getitem__, default=None)
