"""Which metric a tag of the sensor table means."""

from collections.abc import Collection, Iterable

from wodnik_connectors.payloads.decoded import shown


class Tags:
    """A tag is GROUP/NODE/DEVICE/METRIC, less any of the first three from the left.

    One that fits two metrics gets the values of neither, even while one of them is dead.
    """

    def __init__(self, tags: Collection[str]) -> None:
        self._tags = tags
        self._claims: dict[str, set[str]] = {}

    def claim(self, publisher: str, names: Iterable[str]) -> None:
        for name in names:
            for tag in self.fit(publisher, name):
                if len(claims := self._claims.setdefault(tag, set())) < 2:
                    claims.add(f"{publisher}/{name}")

    def of(self, publisher: str, names: Iterable[str]) -> list[str]:
        """Return the tags that mean these metrics, and no others."""
        fitting = (tag for name in names for tag in self.fit(publisher, name))
        return [tag for tag in fitting if len(self._claims.get(tag, ())) == 1]

    def doubt(self, publisher: str, name: str) -> str | None:
        """Say why no tag means this metric, if one would fit."""
        for tag in self.fit(publisher, name):
            both = " and ".join(map(shown, sorted(self._claims.get(tag, ()))))
            return f"the tag {shown(tag)} fits {both}. Write more of the name in the sensor table"
        return None

    def fit(self, publisher: str, name: str) -> list[str]:
        levels = [*publisher.split("/"), name]
        endings = ("/".join(levels[start:]) for start in range(len(levels)))
        return [tag for tag in endings if tag in self._tags]
