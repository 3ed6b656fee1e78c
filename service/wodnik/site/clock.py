"""The calendar: intervals in UTC, and the model's time, which follows the local clock."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from wodnik.site.load import Site
from wodnik.units import DAY, WEEK

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
FIRST_MONDAY = 4 * DAY


def utc(seconds: float) -> datetime:
    return _EPOCH + timedelta(seconds=float(seconds))


def iso(time: datetime) -> str:
    return time.astimezone(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")


def interval_end(time: datetime, interval: int) -> datetime:
    """Return the end of the interval that holds `time`. An interval includes its end."""
    length = timedelta(seconds=interval)
    return _EPOCH - (_EPOCH - time) // length * length


@dataclass(frozen=True)
class ModelClock:
    """People use water by the clock on the wall, so the model's time jumps when that does."""

    timezone: ZoneInfo
    hour_zero: int  # on the local clock, in seconds since 1970
    weekly: bool

    @classmethod
    def of(cls, site: Site) -> "ModelClock":
        zone, start = site.settings.timezone, site.settings.start
        if start is None:
            return cls(zone, FIRST_MONDAY + site.network.times.start_clock, weekly=True)
        local = start.astimezone(zone) if start.tzinfo else start
        return cls(zone, int(local.replace(tzinfo=UTC).timestamp()), weekly=False)

    def local(self, time: int) -> int:
        """Return what the local clock shows, in seconds since 1970."""
        offset = utc(time).astimezone(self.timezone).utcoffset() or timedelta()
        return time + int(offset.total_seconds())

    def model_time(self, local: int) -> int:
        elapsed = local - self.hour_zero
        return elapsed % WEEK if self.weekly else elapsed
