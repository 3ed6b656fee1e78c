"""Start and stop what empties the outbox."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from wodnik.runtime.loop import Loop
from wodnik.runtime.secrets import Secrets
from wodnik.runtime.store import Store
from wodnik.site.load import Site


@contextmanager
def delivering(site: Site, secrets: Secrets, store: Store, loop: Loop) -> Iterator[None]:
    with ExitStack() as stack:
        if site.settings.influx:
            from wodnik.runtime.outbox import Courier

            courier = Courier(site.settings.influx, secrets, store, site=site.name)
            courier.start()
            stack.callback(courier.stop)
            loop.on_commit = courier.wake
        yield
