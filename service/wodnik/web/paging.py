"""Answer with a page of a list, or with all of it as CSV."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any, Generic, Literal, TypeVar

from fastapi import Depends, Query, Response
from pydantic import BaseModel, Field

from wodnik.site.clock import iso
from wodnik.web.resources import Diagnosis, Place
from wodnik.web.spreadsheet import flag_cell, number_cell, text_cell

Row = TypeVar("Row", bound=BaseModel)

OR_CSV: dict[int | str, dict[str, Any]] = {
    200: {"content": {"text/csv": {"schema": {"type": "string"}}}}
}


class Page(BaseModel, Generic[Row]):
    items: list[Row]
    total: int = Field(description="The length of the whole list.")
    next_offset: int | None = Field(description="The next page's `offset`, or null on the last.")


@dataclass(frozen=True)
class _Paging:
    offset: Annotated[int, Query(ge=0, le=10**9)] = 0
    limit: Annotated[int, Query(ge=1, le=5_000)] = 500

    @property
    def rows(self) -> slice:
        return slice(self.offset, self.offset + self.limit)

    def page(self, items: Sequence[Row], total: int) -> Page[Row]:
        end = self.offset + self.limit
        return Page(items=list(items), total=total, next_offset=end if end < total else None)


@dataclass(frozen=True)
class _Listing(_Paging):
    format: Annotated[
        Literal["json", "csv"], Query(description="CSV has every row, whatever the page.")
    ] = "json"

    @property
    def rows(self) -> slice:
        return slice(0, None) if self.format == "csv" else super().rows

    def of(self, name: str, model: type[Row], everything: Sequence[Row]) -> Page[Row] | Response:
        return self.reply(name, model, everything[self.rows], len(everything))

    def reply(
        self, name: str, model: type[Row], items: Sequence[Row], total: int
    ) -> Page[Row] | Response:
        if self.format == "json":
            return self.page(items, total)
        columns = list(model.model_fields)
        return csv_reply(name, columns, ([getattr(item, c) for c in columns] for item in items))


Paging = Annotated[_Paging, Depends()]
Listing = Annotated[_Listing, Depends()]


def csv_reply(name: str, columns: Sequence[str], rows: Iterable[Iterable[object]]) -> Response:
    lines = [columns, *(map(_cell, row) for row in rows)]
    return Response(
        "".join(",".join(line) + "\n" for line in lines),
        media_type="text/csv",
        headers={"Content-Disposition": f'attachment; filename="{name}.csv"'},
    )


def _cell(value: object) -> str:
    match value:
        case bool():
            return flag_cell(value)
        case None | int() | float():
            return number_cell(value)
        case datetime():
            return iso(value)
        case list():
            return text_cell(", ".join(value))
        case Diagnosis():
            return text_cell(value.summary)
        case Place():
            return text_cell(f"{value.on} {value.element}")
    return text_cell(str(value))
