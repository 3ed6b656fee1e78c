"""/api/v1/alarms"""

from typing import Annotated

from fastapi import APIRouter, Response
from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from wodnik.units import WEEK, Dimension, parse_amount
from wodnik.web.access import Caller
from wodnik.web.paging import OR_CSV, Listing, Page
from wodnik.web.resources import AlarmRow, TrailRow
from wodnik.web.views import Alarms
from wodnik_connectors.errors import InputError


class Signature(BaseModel):
    """For the audit trail."""

    model_config = ConfigDict(extra="forbid")

    who: str = Field(default="", description="Needed, and heeded, only where there are no users.")
    note: str = ""


class Shelving(Signature):
    length: Annotated[str, Field(alias="for", description="Up to 24h.", examples=["8h"])]


def _who(caller: str | None, body: Signature) -> str:
    if not (caller or "who" in body.model_fields_set):
        raise InputError("who: Field required. There are no users, so say who does this.")
    return caller or body.who


def alarm_routes(alarms: Alarms) -> APIRouter:
    router = APIRouter(tags=["alarms"])

    @router.get("/alarms", response_model=Page[AlarmRow], responses=OR_CSV)
    def list_alarms(
        listing: Listing, since: AwareDatetime | None = None
    ) -> Page[AlarmRow] | Response:
        """List what is active, predicted, shelved, or cleared and unacknowledged, gravest first.

        With `since`, list all that have stood at that time or later instead, newest first.
        """
        return listing.reply("alarms", AlarmRow, *alarms.page(since, listing.rows))

    @router.get("/alarms/{alarm_id}")
    def get_alarm(alarm_id: str) -> AlarmRow:
        """Give one alarm, however old."""
        return alarms.find(alarm_id)

    @router.get("/alarms/{alarm_id}/trail", response_model=Page[TrailRow], responses=OR_CSV)
    def get_trail(alarm_id: str, listing: Listing) -> Page[TrailRow] | Response:
        """List what has happened to an alarm, oldest first."""
        return listing.of("trail", TrailRow, alarms.trail(alarm_id))

    @router.post("/alarms/{alarm_id}/acknowledge")
    def acknowledge_alarm(alarm_id: str, body: Signature, caller: Caller) -> AlarmRow:
        """Say that someone has seen it. A second time changes nothing."""
        alarms.acknowledge(alarm_id, who=_who(caller, body), note=body.note)
        return alarms.find(alarm_id)

    @router.post("/alarms/{alarm_id}/shelve")
    def shelve_alarm(alarm_id: str, body: Shelving, caller: Caller) -> AlarmRow:
        """Put this kind of alarm at this subject aside for a time."""
        try:
            seconds = round(min(parse_amount(body.length, Dimension.DURATION), WEEK))
        except (ValueError, OverflowError) as error:
            raise InputError(f"for: {error}") from None
        alarms.shelve(alarm_id, seconds=seconds, who=_who(caller, body), note=body.note)
        return alarms.find(alarm_id)

    @router.post("/alarms/{alarm_id}/unshelve")
    def unshelve_alarm(alarm_id: str, body: Signature, caller: Caller) -> AlarmRow:
        """End a shelving early."""
        alarms.unshelve(alarm_id, who=_who(caller, body), note=body.note)
        return alarms.find(alarm_id)

    @router.get("/trail", response_model=Page[TrailRow], responses=OR_CSV)
    def list_deeds(listing: Listing) -> Page[TrailRow] | Response:
        """List what people have done, to alarms and with scenarios and uploads, newest first."""
        return listing.reply("trail", TrailRow, *alarms.deeds(listing.rows))

    return router
