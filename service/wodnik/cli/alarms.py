"""wodnik alarms"""

import getpass
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from wodnik.cli.options import SiteFile, StoreDir, duration_option
from wodnik.cli.output import say
from wodnik.cli.run import DATA_DIR
from wodnik_connectors.errors import InputError

if TYPE_CHECKING:
    from wodnik.runtime.desk import Listed
    from wodnik.runtime.trail import Event


class Task(StrEnum):
    LIST = "list"
    ACKNOWLEDGE = "acknowledge"
    SHELVE = "shelve"
    UNSHELVE = "unshelve"
    TRAIL = "trail"


def alarms(
    site_file: SiteFile,
    task: Annotated[Task, typer.Argument(metavar="TASK")] = Task.LIST,
    ids: Annotated[list[str] | None, typer.Argument(metavar="ID", show_default=False)] = None,
    data_dir: StoreDir = DATA_DIR,
    duration: Annotated[
        str | None, typer.Option("--for", metavar="8h", help="How long to shelve, up to 24h.")
    ] = None,
    by: Annotated[
        str | None, typer.Option(metavar="NAME", help="Who does it; by default, your login.")
    ] = None,
    note: Annotated[str, typer.Option(metavar="TEXT", help="For the audit trail.")] = "",
    last: Annotated[
        int, typer.Option(metavar="N", min=1, max=10**9, help="How much of the trail to show.")
    ] = 100,
) -> None:
    """List, acknowledge and shelve a site's alarms, whether its twin is running or not."""
    from wodnik.runtime.desk import Desk
    from wodnik.runtime.store import visit_store
    from wodnik.site.clock import iso
    from wodnik.site.load import load_site

    ids = ids or []
    _check(task, ids, duration)
    seconds = duration_option("--for", duration)
    load_site(site_file)
    # One transaction, so that a mistake in one ID leaves the others as they were.
    with visit_store(data_dir) as store, store.transaction():
        desk, lines = Desk(store), []
        if task == Task.LIST:
            lines = [_described(listed) for listed in desk.alarms()] or ["No alarms."]
        elif task == Task.TRAIL:
            wanted: list[str | None] = [*ids] or [None]
            events = [event for name in wanted for event in desk.trail(name, last=last)]
            lines = [_entry(event) for event in events] or ["The trail is empty."]
        else:
            who = _who(by)
            for name in ids:
                if seconds:
                    until = desk.shelve(name, seconds=seconds, who=who, note=note)
                    lines.append(f"{name} is shelved until {iso(until)}.")
                elif task == Task.UNSHELVE:
                    is_done = desk.unshelve(name, who=who, note=note)
                    lines.append(f"{name} is {'unshelved' if is_done else 'not shelved'}.")
                else:
                    is_done = desk.acknowledge(name, who=who, note=note)
                    lines.append(f"{name} is acknowledged{'' if is_done else ' already'}.")
    say("\n".join(lines))


def _check(task: Task, ids: list[str], duration: str | None) -> None:
    if task == Task.LIST and ids:
        raise InputError("list takes no ID. For one alarm's history, use trail.")
    if task not in (Task.LIST, Task.TRAIL) and not ids:
        raise InputError(f"{task} needs an alarm's ID. Take it from the list.")
    if task == Task.SHELVE and duration is None:
        raise InputError("--for: say how long to shelve, as in --for 8h.")
    if task != Task.SHELVE and duration is not None:
        raise InputError("--for: only shelve takes it. Leave it out.")


def _entry(event: "Event") -> str:
    from wodnik.site.clock import iso

    about = f"{event.alarm}  {event.kind} at {event.subject}: " if event.alarm else ""
    by = f" by {event.who}" if event.who else ""
    return f"{iso(event.time)}  {about}{event.action}{by}. {event.note}".rstrip()


def _who(given: str | None) -> str:
    try:
        return getpass.getuser() if given is None else given
    except (KeyError, OSError):
        raise InputError("--by: your login has no name, so give one here.") from None


def _described(listed: "Listed") -> str:
    from wodnik.runtime.alarm_record import kind_of
    from wodnik.site.clock import iso

    record, alarm = listed.record, listed.record.alarm
    states = [
        f"raised {iso(alarm.raised)}",
        f"expected {iso(alarm.expected)}" if alarm.expected else "",
        "not in the latest forecast" if record.in_doubt else "",
        "found late" if record.found_late else "",
        f"cleared {iso(alarm.cleared)}" if alarm.cleared else "active",
        "withdrawn" if record.withdrawn else "",
        "acknowledged" if record.acknowledged else "unacknowledged",
        f"shelved until {iso(listed.shelved_until)}" if listed.shelved_until else "",
    ]
    heading = f"{record.id}  {alarm.severity}  {kind_of(alarm)} at {alarm.subject}"
    summary = alarm.diagnosis.summary if alarm.diagnosis else ""
    return "\n    ".join(
        filter(None, [heading, ", ".join(filter(None, states)), alarm.message, summary])
    )
