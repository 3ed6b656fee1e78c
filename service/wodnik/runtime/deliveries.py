"""Start and stop what fills and empties the outbox."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from wodnik.runtime.carrier import Carrier
from wodnik.runtime.destinations import destinations
from wodnik.runtime.dispatcher import Dispatcher, Messenger
from wodnik.runtime.health import Pulse
from wodnik.runtime.loop import Loop
from wodnik.runtime.secrets import Secrets
from wodnik.runtime.store import Store
from wodnik.site.load import Site


@contextmanager
def delivering(site: Site, secrets: Secrets, store: Store, loop: Loop) -> Iterator[None]:
    """Raises `InputError`."""
    messengers = [Messenger(destination, store) for destination in destinations(site, secrets)]
    dispatcher = Dispatcher(messengers, store, loop.clock, site=site.name)
    carriers: list[Carrier] = [*messengers]
    after_commit = [loop.on_commit, dispatcher.wake]
    if site.settings.influx:
        from wodnik.runtime.outbox import Courier

        carriers.append(courier := Courier(site.settings.influx, secrets, store, site=site.name))
        pulse = Pulse(store, loop, site=site.name, destinations=[m.name for m in messengers])
        loop.in_commit = pulse.beat
        after_commit.append(courier.wake)

    def on_commit() -> None:
        for call in after_commit:
            call()

    loop.on_commit = on_commit
    with ExitStack() as stack:
        for carrier in carriers:
            carrier.start()
            stack.callback(carrier.stop)
        for carrier in carriers:  # all are asked first, or their servers' timeouts would add up
            stack.callback(carrier.ask_to_stop)
        if messengers:
            dispatcher.start()
            stack.callback(dispatcher.stop)
        yield
