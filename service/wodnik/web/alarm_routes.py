"""/api/v1/alarms"""

from typing import Annotated

from fastapi import APIRouter, Response
from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from wodnik.units import WEEK, Dimension, parse_amount
from wodnik.web.paging import OR_CSV, Listing, Page
from wodnik.web.resources import AlarmRow, TrailRow
from wodnik.web.views import Alarms
from wodnik_connectors.errors import InputError


class Signature(BaseModel):
    """For the audit trail."""

    model_config = ConfigDict(extra="forbid")

    who: str
    note: str = ""


class Shelving(Signature):
    length: Annotated[str, Field(alias="for", description="Up to 24h.", examples=["8h"])]


def alarm_routes(alarms: Alarms) -> APIRouter:
    router = APIRouter(prefix="/alarms", tags=["alarms"])

    @router.get("", response_model=Page[AlarmRow], responses=OR_CSV)
    def list_alarms(
        listing: Listing, since: AwareDatetime | None = None
    ) -> Page[AlarmRow] | Response:
        """List what is active, predicted, shelved, or cleared and unacknowledged, gravest first.

        With `since`, list all that have stood at that time or later instead, newest first.
        """
        return listing.reply("alarms", AlarmRow, *alarms.page(since, listing.rows))

    @router.get("/{alarm_id}")
    def get_alarm(alarm_id: str) -> AlarmRow:
        """Give one alarm, however old."""
        return alarms.find(alarm_id)

    @router.get("/{alarm_id}/trail", response_model=Page[TrailRow], responses=OR_CSV)
    def get_trail(alarm_id: str, listing: Listing) -> Page[TrailRow] | Response:
        """List what has happened to an alarm, oldest first."""
        return listing.of("trail", TrailRow, alarms.trail(alarm_id))

    @router.post("/{alarm_id}/acknowledge")
    def acknowledge_alarm(alarm_id: str, body: Signature) -> AlarmRow:
        """Say that someone has seen it. A second time changes nothing."""
        alarms.acknowledge(alarm_id, who=body.who, note=body.note)
        return alarms.find(alarm_id)

    @router.post("/{alarm_id}/shelve")
    def shelve_alarm(alarm_id: str, body: Shelving) -> AlarmRow:
        """Put this kind of alarm at this subject aside for a time."""
        try:
            seconds = round(min(parse_amount(body.length, Dimension.DURATION), WEEK))
        except (ValueError, OverflowError) as error:
            raise InputError(f"for: {error}") from None
        alarms.shelve(alarm_id, seconds=seconds, who=body.who, note=body.note)
        return alarms.find(alarm_id)

    @router.post("/{alarm_id}/unshelve")
    def unshelve_alarm(alarm_id: str, body: Signature) -> AlarmRow:
        """End a shelving early."""
        alarms.unshelve(alarm_id, who=body.who, note=body.note)
        return alarms.find(alarm_id)

    return router
