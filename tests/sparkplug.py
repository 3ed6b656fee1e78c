"""Sparkplug B payloads, encoded here byte by byte and not by the product's schema."""

import struct

INT8, INT16, INT32, INT64, UINT16, UINT32 = 1, 2, 3, 4, 6, 7
FLOAT, DOUBLE, BOOLEAN, STRING, DATETIME, TEMPLATE = 9, 10, 11, 12, 13, 19

# An NBIRTH of 2026-01-05T10:00Z from the classes that protoc makes of Eclipse Tahu's schema, with
# p = 41.2 (Float), q = -5 (Int16), r = 0.5 of quality 500, and the template Pump with on = true.
TAHU_BIRTH = bytes.fromhex(
    "0880d2e5ecb833120b0a0562645365712004580312110a017010012009420342017865cdcc2442120b0a0171"
    "1002200250fbff0312220a01721003200a4a100a075175616c6974791205080318f40369000000000000e03f"
    "12180a0450756d70201392010d12080a026f6e200b70012201541800"
)


def _varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)


def field(number, value):
    if value is None:
        return b""
    if isinstance(value, int):
        return _varint(number << 3) + _varint(int(value))
    data = value.encode() if isinstance(value, str) else value
    return _varint(number << 3 | 2) + _varint(len(data)) + data


def metric(name=None, value=None, *, alias=None, kind=None, time=None, quality=None, **flags):
    """A list as the value makes a template."""
    if isinstance(value, list):
        body = field(18, b"".join(field(2, m) for m in value) + field(5, flags.get("definition")))
    elif isinstance(value, float):
        body = (
            b"\x65" + struct.pack("<f", value)
            if kind == FLOAT
            else b"\x69" + struct.pack("<d", value)
        )
    elif type(value) is int:
        body = field(11 if value >= 2**32 else 10, value)
    else:
        body = field(14 if isinstance(value, bool) else 15, value)
    if quality is not None:
        body += field(9, field(1, "Quality") + field(2, field(1, INT32) + field(3, quality)))
    head = field(1, name) + field(2, alias) + field(3, _milliseconds(time)) + field(4, kind)
    return head + field(5, flags.get("historical")) + field(7, flags.get("null")) + body


def payload(*metrics, time=None, seq=None):
    return field(1, _milliseconds(time)) + b"".join(field(2, m) for m in metrics) + field(3, seq)


def compressed(body):
    return field(4, "SPBV1.0_COMPRESSED") + field(5, body)


def _milliseconds(time):
    return None if time is None else round(time.timestamp() * 1000)
