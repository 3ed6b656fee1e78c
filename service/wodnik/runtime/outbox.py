"""Send the outbox's points to InfluxDB, oldest first. Importing this takes seconds."""

from wodnik.runtime.carrier import Carrier
from wodnik.runtime.points import FORECAST, MEASUREMENTS
from wodnik.runtime.secrets import Secrets
from wodnik.runtime.store import INFLUX, Store
from wodnik.site.settings import InfluxSettings
from wodnik_connectors.delivery import RejectedError
from wodnik_connectors.influx import BATCH_LINES, InfluxWriter

_LINGER = 0.25  # seconds, so that a twin that is catching up does not make a request for each step


class Courier(Carrier):
    def __init__(
        self, settings: InfluxSettings, secrets: Secrets, store: Store, *, site: str
    ) -> None:
        super().__init__(INFLUX)
        self._writer = InfluxWriter(
            settings.url,
            bucket=settings.bucket,
            org=settings.org,
            token=secrets.influx_token,
            username=settings.username,
            password=secrets.influx_password,
        )
        self._store, self._site = store, site

    def stop(self) -> None:
        super().stop()
        self._writer.close()

    def carry(self) -> bool:
        unsent = self._store.unsent(BATCH_LINES)
        if not unsent.last_number:
            return False
        try:
            if unsent.erase:
                after, until = (int(time.timestamp()) for time in unsent.erase)
                measurements = (FORECAST,) if unsent.is_forecast else MEASUREMENTS
                self._writer.erase(measurements, site=self._site, after=after, until=until)
            self._writer.write(unsent.lines)
        except RejectedError as error:
            self._throttle.warn("rejection", str(error))
        self._store.mark_sent(unsent)
        if not self._store.outbox_bytes():
            self._stopping.wait(_LINGER)
        return True
