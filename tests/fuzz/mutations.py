"""Damage sound input in the ways that reach deep into a parser."""

import re

_PIECE = re.compile(rb"[\w.+-]+|.", re.DOTALL)
_NUMBER = re.compile(rb"[-+]?\d[\d.]*")
_NUMBERS = b"0 -1 -0 1e308 -1e308 1e-320 1e999 nan inf 2147483648 99999999999999999999 .5 1,5 24 60"
_WORDS = [
    *_NUMBERS.split(),
    *b"\" ' [ ] { } [[ = ; , : . * # % / \\ \\u0000 \\ud800 [] {} null true %s %Y %% {tag}".split(),
    *b"0001-01-01T00:00:00+14:00 9999-12-31T23:59:59Z 1e999d 25:61 29/02/2100 10:00".split(),
    *(b"", b" ", b"\t", b"\r", b"\n", b"\0", b"\xff", b"\xef\xbb\xbf", b"\xff\xfe", b"PK\x03\x04"),
    *(text.encode() for text in ("Łódź", "²", "٣", "İ", "\xa0", "\u2028", "\uffff", "💧")),
    b"\xff" * 9 + b"\x01",
]
_TIMES = (2, 3, 41, 300, 5_000)


def mutated(chance, data, others):
    for _ in range(chance.choice((1, 1, 1, 2, 3, 6))):
        data = _once(chance, data, others)[:200_000]
    return data


def _once(chance, data, others):
    kind = chance.randrange(10)
    if kind == 0 and data:
        at = chance.randrange(len(data))
        return data[:at] + bytes([data[at] ^ 1 << chance.randrange(8)]) + data[at + 1 :]
    if kind == 1:
        return data[: chance.randint(0, len(data))]
    if kind in (2, 3) and (numbers := list(_NUMBER.finditer(data))):
        start, end = chance.choice(numbers).span()
        return data[:start] + chance.choice(_NUMBERS.split()) + data[end:]
    split = chance.choice((_PIECE.findall, _PIECE.findall, lambda text: text.splitlines(True)))
    pieces = split(data) or [b""]
    at = chance.randrange(len(pieces))
    if kind == 4:
        del pieces[at : at + chance.randint(1, 3)]
    elif kind == 5:
        pieces[at] *= chance.choice(_TIMES)
    elif kind in (6, 7):
        pieces[at] = chance.choice(split(chance.choice(others)))
    else:
        pieces[at : at + chance.randint(0, 1)] = [chance.choice(_WORDS)]
    return b"".join(pieces)
