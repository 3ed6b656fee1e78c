"""Guessing the legacy code page of a file that is nearly all ASCII.

Statistical detectors need prose, and a model file offers a handful of accented names. So each
code page is asked how many of those names it spells like words of a language written in it.
"""

import re
from collections.abc import Callable, Iterable
from functools import partial
from itertools import islice, pairwise

_WESTERN = (
    *("àâçéèêëîïôùûüœÿ", "äöüßé", "áéíñóúüàèìòïç"),
    *("áàâãçéêíóôõú", "åäæéöø", "áðéíóúýþæö"),
)
_CENTRAL = ("ąćęłńóśźż", "áäčďéěíĺľňóôřšťúůýž", "áéíóöőúüű", "čćđšž", "ăâîşţ")
_TURKISH = ("çğıİöşü",)

_WORD = re.compile(r"[A-Za-z\x80-\uffff]+")
# Signs and punctuation, in the places where they belong.
_SIGNS = re.compile(
    r"\b(?:[cdkmM]?m[²³]|µ(?=[gSlLm]))|°|(?<=[nN])º|^[«„“\u2018¿¡]|[»”®™…ªº]$|[\xa0\u2013—\u2019]"
)
_MOST_LINES = 500
_MOST_BYTES = 200_000


def guess_code_page(lines: Iterable[bytes], *, decodes: Callable[[str], bool]) -> str | None:
    """Return the likeliest page that `decodes` a file, by its lines that are not ASCII."""
    sample = b"\n".join(islice(lines, _MOST_LINES))[:_MOST_BYTES]
    misfits = {}
    for page, fits in _SPELLING.items():
        text = sample.decode(page, "ignore")
        words = {word for word in _WORD.findall(text) if not word.isascii()}
        # A character on its own is no evidence.
        misfits[page] = sum(len(word) > 1 and not fits(word) for word in words) / (len(words) or 1)
    return next(filter(decodes, sorted(misfits, key=misfits.__getitem__)), None)


def _is_latin(alphabets: tuple[str, ...], word: str) -> bool:
    for part in _SIGNS.sub(" ", word).split():
        accented = {letter for letter in part if not letter.isascii()}
        if not any(accented <= set(letters + letters.upper()) for letters in alphabets):
            return False
        if re.search(r"^[^\0-\x7f]{2,}$|[^\0-\x7f]{4}", part):
            return False
        if any(a.islower() and b.isupper() and not b.isascii() for a, b in pairwise(part)):
            return False
    return True


def _is_cyrillic(word: str) -> bool:
    letters = re.fullmatch("[\u0410-\u044fЁёЄєЇї\u0406\u0456]+", word.strip("«»№"))
    return letters is not None and (
        word.isupper() or not re.search("[\u0430-\u044f][\u0410-\u042f]", word)
    )


def _is_east_asian(page: str, everyday: bytes, word: str) -> bool:
    """Say whether a word keeps to the bytes of a page's everyday characters."""
    # One such character among Latin letters is an accent that has swallowed its neighbour.
    runs = re.findall(r"[^\0-\x7f]+", word)
    return all(len(run) > 1 and re.fullmatch(everyday, run.encode(page)) for run in runs)


# Earlier pages win ties.
_SPELLING: dict[str, Callable[[str], bool]] = {
    "cp1252": partial(_is_latin, _WESTERN),
    "cp1250": partial(_is_latin, _CENTRAL),
    "cp1254": partial(_is_latin, _TURKISH),
    "cp1251": _is_cyrillic,
    "cp932": partial(_is_east_asian, "cp932", rb"(?:[\x81-\x83\x88-\x98].)+"),
    "gbk": partial(_is_east_asian, "gbk", rb"(?:[\xa1\xa3\xb0-\xd7][\xa1-\xfe])+"),
    "cp850": partial(_is_latin, _WESTERN),
    "cp852": partial(_is_latin, _CENTRAL),
}
