"""The site's InfluxQL. It keeps clear of SLIMIT and the other things that version 3 lacks."""

from collections.abc import Iterable

from wodnik.site.load import Site
from wodnik.site.settings import InfluxSettings
from wodnik.units import MINUTE
from wodnik_connectors.influxql import identifier, tag_is

# Only the points of the whole network have a place. Tanks and sources have more in between.
WHOLE_NETWORK = '"x" >= 0'


class Queries:
    def __init__(self, site: Site, influx: InfluxSettings) -> None:
        self.site, self.interval = site, site.settings.interval
        # In seconds: the pace of the whole network, and how long each kind of point is current.
        self.network_interval = max(influx.network_interval, self.interval)
        self.fresh = max(3 * self.interval, 2 * MINUTE)
        self.network_fresh = self.network_interval + self.fresh
        policy = influx.bucket.partition("/")[2]
        self._policy = f"{identifier(policy)}." if policy else ""

    def select(self, columns: str, measurement: str, *conditions: str, by: str = "") -> str:
        where = " AND ".join([tag_is("site", [self.site.name]), *conditions, "$timeFilter"])
        source = f"{self._policy}{identifier(measurement)}"
        return f"SELECT {columns} FROM {source} WHERE {where}" + (by and f" GROUP BY {by}")

    def history(self, columns: str, measurement: str, *conditions: str) -> str:
        return self.select(columns, measurement, *conditions, by="time($__interval) fill(null)")

    def each_history(self, column: str, measurement: str, ids: Iterable[str] | None = None) -> str:
        conditions = [] if ids is None else [tag_is("id", ids)]
        by = 'time($__interval), "id" fill(null)'
        return self.select(column, measurement, *conditions, by=by)

    def latest(self, key: str, columns: str, measurement: str, *, by: str = '"id"') -> str:
        """Select each series' last point that has the field `key`, and `columns` of that point.

        With a `last` of its own, a column that is no longer known would show its older value.
        """
        return self.select(f'last("{key}") AS "{key}", {columns}', measurement, by=by)
