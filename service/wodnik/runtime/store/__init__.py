"""The SQLite file that holds readings, states, alarms and what has yet to be sent."""

from wodnik.runtime.store.database import Span, from_stamp, to_stamp
from wodnik.runtime.store.files import FILE_NAME
from wodnik.runtime.store.history import stored_telemetry
from wodnik.runtime.store.opening import Store, open_store, visit_store
from wodnik.runtime.store.points import INFLUX
from wodnik.runtime.store.states import Checkpoint

__all__ = [
    "FILE_NAME",
    "INFLUX",
    "Checkpoint",
    "Span",
    "Store",
    "from_stamp",
    "open_store",
    "stored_telemetry",
    "to_stamp",
    "visit_store",
]
