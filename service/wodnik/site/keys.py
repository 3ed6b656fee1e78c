"""What the tables of site.toml are built from."""

from collections.abc import Callable, Iterator
from typing import Annotated, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, PlainValidator

from wodnik.units import Dimension, parse_amount, spell_duration


def amount_of(
    dimension: Dimension, least: float = 0.0, most: float = float("inf")
) -> PlainValidator:
    def parse(value: object) -> float:
        amount = parse_amount(str(value), dimension)
        if amount < 0 <= least:
            raise ValueError(f'"{value}" must not be negative.')
        if not least <= amount <= most:
            raise ValueError(f'"{value}" is out of range. A usual value is "{dimension.value}".')
        return amount

    return PlainValidator(parse)


def whole_seconds(least: int, most: int) -> PlainValidator:
    def parse(value: object) -> int:
        seconds = parse_amount(str(value), Dimension.DURATION)
        if not least <= seconds <= most or abs(seconds - round(seconds)) > 1e-6:
            limits = f"from {spell_duration(least)} to {spell_duration(most)}"
            raise ValueError(f'"{value}" must be a whole number of seconds {limits}.')
        return round(seconds)

    return PlainValidator(parse)


def accepted_by(parse: Callable[[str], object]) -> AfterValidator:
    def check(text: str) -> str:
        parse(text)
        return text

    return AfterValidator(check)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class _NamesAFile:
    """Marks a key whose path counts from the folder of site.toml."""


FileName = Annotated[str, _NamesAFile]


def file_keys(section: Section) -> Iterator[tuple[tuple[str, ...], str]]:
    """Yield the place and value of each `FileName` that is given, at any depth."""
    for key, field in type(section).model_fields.items():
        value = getattr(section, key)
        is_file = _NamesAFile in field.metadata or FileName in get_args(field.annotation)
        if is_file and value is not None:
            yield (key,), value
        tables = value.items() if isinstance(value, dict) else [(None, value)]
        for name, table in tables:
            for place, path in file_keys(table) if isinstance(table, Section) else ():
                yield (key, *filter(None, [name]), *place), path
