"""What the tables of site.toml are built from."""

from collections.abc import Callable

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
