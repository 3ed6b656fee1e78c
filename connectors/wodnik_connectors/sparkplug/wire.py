"""The protobuf payload, and the value and quality of a metric in it."""

import math
import unicodedata
import zlib
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from google.protobuf.message import DecodeError

from wodnik_connectors.limits import MESSAGE_BYTES, MESSAGE_DEPTH, MESSAGE_READINGS
from wodnik_connectors.payloads.decoded import MalformedMessageError, check_size, too_deep
from wodnik_connectors.payloads.fields import read_value

# Their classes are made at run time.
Payload: TypeAlias = Any
Metric: TypeAlias = Any

# The fields that Wodnik reads, by their numbers in Sparkplug 2.2 and 3.0. Others are skipped.
# Text is taken as bytes, so that one name in a legacy code page spoils no other.
_SCHEMA = {
    "Payload": {
        1: "uint64 timestamp",
        2: "*Metric metrics",
        3: "uint64 seq",
        4: "bytes uuid",
        5: "bytes body",
    },
    "Metric": {
        1: "bytes name",
        2: "uint64 alias",
        3: "uint64 timestamp",
        4: "uint32 datatype",
        5: "bool is_historical",
        7: "bool is_null",
        9: "Properties properties",
        10: "uint32 int_value",
        11: "uint64 long_value",
        12: "float float_value",
        13: "double double_value",
        14: "bool boolean_value",
        15: "bytes string_value",
        18: "Template template_value",
    },
    "Template": {2: "*Metric metrics", 5: "bool is_definition"},
    "Properties": {1: "*bytes keys", 2: "*Property values"},
    "Property": {2: "bool is_null", 3: "uint32 int_value", 4: "uint64 long_value"},
}
_SIGNED_BITS = {1: 8, 2: 16, 3: 32, 4: 64}  # by data type
_LAST_PLAIN_TYPE = 12  # String. Those after it are times, tables, files and arrays, but for Text.
_TEXT = 14
_GOOD = range(192, 256)  # Sparkplug has 192; OPC DA, from which it comes, has these
_COMPRESSED = b"SPBV1.0_COMPRESSED"
_ZLIB_OR_GZIP = 32 + zlib.MAX_WBITS


class Entry(NamedTuple):
    name: str  # empty where an alias stands for it
    metric: Metric
    template: "Entry | None"  # of which it is a member


def decode(data: bytes) -> Payload:
    check_size(data)
    payload = _parse(data)
    if payload.uuid == _COMPRESSED:
        payload = _parse(_inflate(payload.body))
    return payload


def entries(payload: Payload) -> list[Entry]:
    """Return each metric, with the members of a template after it."""
    found = list(islice(_walk(payload.metrics, None, 1), MESSAGE_READINGS + 1))
    if len(found) > MESSAGE_READINGS:
        raise MalformedMessageError(f"it has over the limit of {MESSAGE_READINGS:,} metrics")
    return found


def value_of(metric: Metric, datatype: int) -> float:
    """Return NaN for a null. `datatype` is 0 where neither the metric nor its birth has told it."""
    if metric.is_null:
        return math.nan
    if datatype > _LAST_PLAIN_TYPE and datatype != _TEXT:
        raise MalformedMessageError(f"its data type, {datatype}, is not a number")
    if metric.HasField("float_value"):
        return _as_written(metric.float_value)
    if metric.HasField("double_value"):
        return float(metric.double_value)
    if metric.HasField("boolean_value"):
        return float(metric.boolean_value)
    if metric.HasField("string_value"):
        return read_value(metric.string_value.decode(errors="replace"), needed=True)
    if not (metric.HasField("int_value") or metric.HasField("long_value")):
        raise MalformedMessageError("it has no value")
    number: int = metric.int_value or metric.long_value
    if bits := _SIGNED_BITS.get(datatype):
        # Some senders wrap a negative number in its own width, and some in the field's.
        return float((number + 2 ** (bits - 1)) % 2**bits - 2 ** (bits - 1))
    if not datatype and number >= 2**7:
        raise MalformedMessageError("no birth has told its type, so it could be negative")
    return float(number)


def is_good(metric: Metric) -> bool:
    properties = metric.properties
    for key, quality in zip(properties.keys, properties.values, strict=False):
        if key.lower() == b"quality":
            return not quality.is_null and (quality.int_value or quality.long_value) in _GOOD
    return True


def _walk(metrics: Iterable[Metric], template: Entry | None, depth: int) -> Iterator[Entry]:
    if depth > MESSAGE_DEPTH:
        raise too_deep()
    for metric in metrics:
        name = unicodedata.normalize("NFC", metric.name.decode(errors="replace"))
        yield (entry := Entry(name, metric, template))
        if metric.HasField("template_value") and not metric.template_value.is_definition:
            yield from _walk(metric.template_value.metrics, entry, depth + 1)


def _as_written(single: float) -> float:
    """Return 41.2, and not the 41.200000763 that a 32-bit float makes of it."""
    return float(str(np.float32(single)))


def _inflate(body: bytes) -> bytes:
    inflater = zlib.decompressobj(_ZLIB_OR_GZIP)
    try:
        data = inflater.decompress(body, MESSAGE_BYTES + 1)
    except zlib.error:
        data = b""
    if len(data) > MESSAGE_BYTES:
        raise MalformedMessageError(f"it unpacks to over the limit of {MESSAGE_BYTES:,} bytes")
    if not inflater.eof:
        raise MalformedMessageError("its compressed body is damaged")
    return data


def _parse(data: bytes) -> Payload:
    try:
        return _payload_class().FromString(data)
    except DecodeError:
        raise MalformedMessageError("it is not a Sparkplug B payload") from None


@cache
def _payload_class() -> Any:
    """Build it without generated code, which would tie Wodnik to one release of protobuf."""
    file = descriptor_pb2.FileDescriptorProto(name="sparkplug.proto", syntax="proto2")
    for message, fields in _SCHEMA.items():
        described = file.message_type.add(name=message)
        for number, declaration in fields.items():
            kind, name = declaration.lstrip("*").split()
            field = described.field.add(name=name, number=number)
            field.label = field.LABEL_REPEATED if "*" in declaration else field.LABEL_OPTIONAL
            if kind in _SCHEMA:
                field.type, field.type_name = field.TYPE_MESSAGE, f".{kind}"
            else:
                field.type = getattr(field, f"TYPE_{kind.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.AddSerializedFile(file.SerializeToString())
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("Payload"))
