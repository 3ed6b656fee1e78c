"""Save nested dataclasses as a zip file: arrays as their bytes, the rest as JSON, no pickle.

NumPy's own format is read with Python's parser, which in 3.11 fails when threads share it. The
arrays share one entry, for an entry each would cost more than a small network's step.
"""

import io
import json
import math
import zipfile
from collections.abc import Mapping
from dataclasses import is_dataclass
from functools import cache
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np
from pydantic import TypeAdapter

_HEADER, _ARRAYS = "header.json", "arrays"
_ARRAY = "$array"


def pack(record: object, header: dict[str, Any]) -> bytes:
    arrays, buffer = bytearray(), io.BytesIO()
    header = header | {"values": _split(record, type(record), arrays)}
    with zipfile.ZipFile(buffer, "w") as archive:
        # An entry made from a bare name would be dated, and equal states would differ in bytes.
        archive.writestr(zipfile.ZipInfo(_HEADER), json.dumps(header))
        archive.writestr(zipfile.ZipInfo(_ARRAYS), arrays)
    return buffer.getvalue()


def read_header(saved: bytes) -> dict[str, Any]:
    return dict(json.loads(_entry(saved, _HEADER)))


def unpack(saved: bytes, kind: type) -> Any:
    """A field that was added since takes its default. Damage raises `ValueError`."""
    try:
        return _join(read_header(saved)["values"], kind, _entry(saved, _ARRAYS))
    except TypeError as error:
        raise ValueError(error) from error


def _entry(saved: bytes, name: str) -> bytes:
    try:
        with zipfile.ZipFile(io.BytesIO(saved)) as archive:
            return archive.read(name)
    except MemoryError:
        raise
    except Exception as error:  # by the bit that is wrong, it is any of a dozen kinds
        raise ValueError(error) from error


def _split(value: Any, kind: Any, arrays: bytearray) -> Any:
    if isinstance(value, np.ndarray):
        start = len(arrays)
        arrays += value.tobytes()
        return {_ARRAY: [value.dtype.str, value.shape, start]}
    if get_origin(kind) is Mapping:
        return {key: _split(part, get_args(kind)[1], arrays) for key, part in value.items()}
    if parts := _parts(kind):
        return {name: _split(getattr(value, name), of, arrays) for name, of in parts.items()}
    return _adapter(kind).dump_python(value, mode="json")


def _join(value: Any, kind: Any, arrays: bytes) -> Any:
    if isinstance(value, dict) and _ARRAY in value:
        dtype, shape, start = value[_ARRAY]
        return np.frombuffer(arrays, dtype, math.prod(shape), start).reshape(shape).copy()
    if get_origin(kind) is Mapping:
        return {key: _join(part, get_args(kind)[1], arrays) for key, part in value.items()}
    if parts := _parts(kind):
        return kind(**{k: _join(value[k], of, arrays) for k, of in parts.items() if k in value})
    return _adapter(kind).validate_python(value)


@cache
def _parts(kind: Any) -> dict[str, Any]:
    return get_type_hints(kind) if is_dataclass(kind) or hasattr(kind, "_fields") else {}


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
