"""Read a small table by its column names."""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from wodnik.site.formulas import unguarded
from wodnik_connectors.errors import InputError
from wodnik_connectors.tables import Row, first_sheet


def column_names(row: Row) -> list[str]:
    return [re.sub(r"[\s-]+", "_", cell.casefold()) for cell in row.cells]


def named_rows(
    path: Path,
    columns: Mapping[str, Sequence[str]],
    *,
    required: Sequence[str],
    encoding: str | None,
) -> Iterator[tuple[str, dict[str, str]]]:
    """Yield each row's place and cells. `columns` has each name with its synonyms."""
    rows = first_sheet(path, encoding=encoding).rows
    for row in rows:
        names = column_names(row)
        places = {
            column: next((names.index(name) for name in (column, *others) if name in names), None)
            for column, others in columns.items()
        }
        if all(places[column] is not None for column in required):
            break
    else:
        raise InputError(
            f"{path.name}: no row names the columns {', '.join(required)}. Rename yours so."
        )
    for number, cells in rows:
        where = f"{path.name}, row {number}"
        if any(cells[len(names) :]):
            raise InputError(f"{where}: it has more cells than the header. Quote any with a comma.")
        yield (
            where,
            {
                column: unguarded(cells[at]) if at is not None and at < len(cells) else ""
                for column, at in places.items()
            },
        )
