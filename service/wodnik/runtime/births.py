"""Sparkplug births in the store. A node sends its aliases once, and not again for a restart."""

from collections.abc import Sequence

from wodnik.runtime.store import Store, to_stamp
from wodnik_connectors.sparkplug import Birth, Changes
from wodnik_connectors.sparkplug.topics import is_within


def load_births(store: Store, scopes: Sequence[str]) -> dict[str, Birth]:
    """Return those of these groups and nodes. The others are forgotten, as they go stale."""
    births = {}
    with store.transaction() as sql:
        for publisher, record in sql.execute("SELECT publisher, record FROM births").fetchall():
            if any(is_within(publisher, scope) for scope in scopes):
                births[publisher] = Birth.from_json(record)
            else:
                sql.execute("DELETE FROM births WHERE publisher = ?", (publisher,))
    return births


def save_changes(store: Store, changes: Changes) -> None:
    if not changes.births:
        return
    with store.transaction() as sql:
        sql.executemany(
            "INSERT OR REPLACE INTO births VALUES (?, ?)",
            [(publisher, birth.to_json()) for publisher, birth in changes.births.items()],
        )
        sql.executemany(
            "DELETE FROM readings WHERE time = ? AND tag = ? AND flag = 'quality'",
            [(to_stamp(time), tag) for tag, time in changes.withdrawn],
        )
