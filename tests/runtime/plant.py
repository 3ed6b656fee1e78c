"""The store's alarms and their destinations, without a twin or a thread."""

from tests.hamlet import write_site
from tests.runtime.rig import at
from wodnik import load_site
from wodnik.alarms.alarm import Alarm, Kind, Severity
from wodnik.runtime.desk import Desk
from wodnik.runtime.destinations import destinations
from wodnik.runtime.dispatcher import Dispatcher, Messenger
from wodnik.runtime.register import Register
from wodnik.runtime.secrets import Secrets


def alarm(name="a1", severity=Severity.HIGH, subject="J2", **more):
    kind, message = Kind.CHLORINE_LOW, f"Chlorine is low at {subject}."
    fields = {"id": name, "kind": kind, "subject": subject, "message": message, "raised": at(0)}
    return Alarm(severity=severity, **fields | more)


class Plant:
    """The test plays the twin and the clock, and says when notices are made and sent."""

    def __init__(self, folder, store, settings, given=None):
        self.site = load_site(write_site(folder, f'name = "Dolna Wieś"\n{settings}'))
        self.store, self.now = store, at(0)
        self.desk, self.register = Desk(store, lambda: self.now), Register(store)
        self.messengers = [Messenger(d, store) for d in destinations(self.site, given or Secrets())]
        self.dispatcher = Dispatcher(self.messengers, store, lambda: self.now, site=self.site.name)

    def step(self, interval, *alarms, send=True):
        self.now = at(interval)
        self.register.enter(self.now, alarms, now=self.now)
        self.dispatcher.carry()
        if send:
            self.send()

    def send(self):
        self.dispatcher.carry()
        for messenger in self.messengers:
            while messenger.carry():
                pass
