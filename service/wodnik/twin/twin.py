"""The step: readings, screening, boundary conditions, demands, hydraulics, transport, alarms."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from numbers import Real

import numpy as np

from wodnik.alarms.causes.diagnoser import Drawn
from wodnik.alarms.disturbance import disturbed_analysers, disturbed_zones
from wodnik.alarms.sensor_wording import Sensed
from wodnik.alarms.watch import Watch
from wodnik.demand.balance import Balancer
from wodnik.demand.zones import Zones
from wodnik.hydraulics.handle import SolveError
from wodnik.hydraulics.plant import Plant
from wodnik.hydraulics.solution import Period
from wodnik.hydraulics.solver import Solver
from wodnik.quality.site_recipe import site_recipe
from wodnik.quality.transport import Transport
from wodnik.sensors.health import Health
from wodnik.sensors.inputs import Inputs
from wodnik.sensors.memory import Latest, Memory, latest
from wodnik.sensors.record import Record
from wodnik.sensors.roster import Roster
from wodnik.sensors.season import DecayLearner, Season
from wodnik.sensors.theil import TheilWindow
from wodnik.site.clock import ModelClock, interval_end, iso, utc
from wodnik.site.load import Site
from wodnik.twin.adoption.adopt import adopted
from wodnik.twin.adoption.legend import Legend
from wodnik.twin.branch import Branch, Parts
from wodnik.twin.results import Reporter, Results
from wodnik.twin.settling import Arrival, Settled, Settler, measured_levels
from wodnik.twin.state import State, StateError
from wodnik.twin.warm_up import warmed_up
from wodnik.units import HOUR, MINUTE
from wodnik_connectors.readings import Reading

QUALITY_STEP = 5 * MINUTE
_FORGOTTEN_IN = 6 * HOUR  # without flows, the twin loses track of the water at this pace


class Twin:
    """A site's model. It remembers nothing, so one twin can step any number of states.

    It reads no clock, file or socket. Use it from one thread at a time.
    """

    def __init__(self, site: Site) -> None:
        if not isinstance(site, Site):
            raise TypeError("a twin is made from a Site. Get one from load_site.")
        self._site, self._recipe = site, site_recipe(site)
        self._roster = roster = Roster(site, self._recipe)
        self._zones = zones = Zones.find(roster)
        required = site.settings.supply.required_pressure
        self._solver = Solver(site.network, ModelClock.of(site), required_pressure=required)
        self._transport = Transport(site.network, self._recipe, step=QUALITY_STEP)
        self._settler = Settler(roster, zones, self._recipe, self._solver)
        self._balancer, self._watch = Balancer(roster, zones), Watch(roster, zones, self._solver)
        self._reporter, self._decay = Reporter(roster), DecayLearner(roster, self._recipe)
        self._parts = Parts(
            roster, zones, self._recipe, self._solver, self._transport, self._settler
        )
        legend = Legend.of(roster, zones, self._recipe)
        self._fingerprint, self._legend = legend.fingerprint(), legend.packed()

    @property
    def site(self) -> Site:
        return self._site

    def start(self, time: datetime, readings: Iterable[Reading] = ()) -> tuple[State, Results]:
        """Start cold at the end of the interval that holds `time`, from readings until then."""
        return self._start(time, readings, None)

    def step(self, state: State, readings: Iterable[Reading] = ()) -> tuple[State, Results]:
        """Go one interval on. A reading may be older than the interval, but not newer.

        Raises `StateError` if the state is of another site, or another version of this one.
        """
        return self._step(state, readings, None)

    def adopt(self, state: State) -> tuple[State, tuple[str, ...]]:
        """Carry over a state of an earlier version of this site, and say what was kept of it.

        A state of this very site comes back as it is, without notes. One that falls inside a new
        interval is run on to its end. Raises `StateError` if the state is another network's.
        """
        if self._is_own(state):
            return state, ()
        state, notes = adopted(state, self._blank(state.time), self._parts)
        end = interval_end(state.time, self._site.settings.interval)
        if seconds := int((end - state.time).total_seconds()):
            state, _ = self._advance(state, self._held(state, self._said(state)), None, seconds)
            notes += (f"The state was run on to {iso(end)}, where an interval ends.",)
        return replace(state, time=end), notes

    def _blank(self, time: datetime) -> State:
        network, sensors = self._site.network, len(self._roster)
        plant = Plant.initial(network)
        return State(
            time=time,
            started=int(time.timestamp()),
            fingerprint=self._fingerprint,
            legend=self._legend,
            plant=plant,
            unmeasured_for=np.full(len(network.tanks), np.inf),
            water=self._transport.fill(plant.level),
            belief=self._settler.estimator.first_belief(),
            memory=Memory.empty(sensors),
            stand_in=np.full(sensors, np.nan),
            record=Record.blank(sensors),
            health=Health.sound(sensors, sources=len(self._recipe.species.sources)),
            window=TheilWindow.empty(sensors),
            season=Season.neutral(sensors),
            vigil=self._watch.begin(),
        )

    def _start(
        self, time: datetime, readings: Iterable[Reading], failure: str | None
    ) -> tuple[State, Results]:
        if time.tzinfo is None:
            raise ValueError("the time must carry its time zone")
        network, time = self._site.network, interval_end(time, self._site.settings.interval)
        state = self._blank(time)
        state = replace(state, memory=state.memory.hearing(self._roster, _until(time, readings)))
        every_link = set(range(len(network.links)))
        arrival = Arrival(
            state, self._said(state), state.memory.count > 0, None, every_link, failure
        )
        first = self._settler.settle(arrival)
        water = self._transport.fill(first.state.plant.level)
        inputs = first.model.inputs
        if doses := [*inputs.conditions.chlorine.values(), *inputs.tank_chlorine.values()]:
            water = water.doubted(1.0, max(doses))
        if not failure:
            boundary = self._settler.estimator.boundary(
                first.state.belief, inputs.boundary, state.started
            )
            start = measured_levels(network, state.plant, inputs)
            water = warmed_up(
                self._site,
                self._solver,
                self._transport,
                replace(inputs, boundary=boundary),
                plant=start,
                water=water,
                until=state.started,
            ).ungauged(self._recipe.species.groups.gauge)  # the doses of those days are a guess
        arrival = arrival._replace(state=replace(state, water=water))
        return self._conclude(state, arrival.said, arrival.said, self._settler.settle(arrival))

    def _step(
        self, state: State, readings: Iterable[Reading], failure: str | None
    ) -> tuple[State, Results]:
        """With a `failure`, the toolkit is not called: that is how a crash in it is got past."""
        self._check(state)
        now = int(state.time.timestamp()) + self._site.settings.interval
        memory = state.memory.hearing(self._roster, _until(utc(now), readings))
        earlier = self._said(state)
        held = self._held(state, earlier)
        moved, lost = self._advance(state, held, failure, self._site.settings.interval)
        stand_in = state.record.stand_in(self._solver.schedule.local_time(now))
        moved = replace(moved, time=utc(now), memory=memory, stand_in=stand_in)
        # Timers may have fallen due while the model was lost.
        held_links = set(range(len(self._site.network.links))) if lost else held.boundary.held_links
        news = memory.count > state.memory.count
        arrival = Arrival(moved, self._said(moved), news, state.plant, held_links, failure)
        settled = self._settler.settle(arrival)
        return self._conclude(
            state, earlier, arrival.said, settled._replace(failure=settled.failure or lost)
        )

    def _is_own(self, state: State) -> bool:
        if not isinstance(state, State):
            raise TypeError("this takes a State. Restore a saved one with State.from_bytes.")
        return state.fingerprint == self._fingerprint

    def _check(self, state: State) -> None:
        if not self._is_own(state):
            raise StateError(
                "the state is from a site with other pipes, parameters, sensors or interval, and "
                "has not been adopted. Start cold."
            )

    def _held(self, state: State, said: Latest) -> Inputs:
        return self._settler.inputs.read(
            said, aside=state.health.aside, stand_in=state.stand_in, season=state.season.factor
        )

    def _said(self, state: State) -> Latest:
        return latest(
            self._roster, state.memory, int(state.time.timestamp()), started=state.started
        )

    def _advance(
        self, state: State, held: Inputs, failure: str | None, interval: int
    ) -> tuple[State, str | None]:
        """Move tanks and water through the interval. If its flows are lost, say why."""
        network, time = self._site.network, int(state.time.timestamp())
        if not failure:
            boundary = self._settler.estimator.boundary(state.belief, held.boundary, time)
            try:
                stretches, plant = self._solver.advance(state.plant, boundary, time, interval)
            except SolveError as error:
                failure = str(error)
            else:
                periods = [stretch.period for stretch in stretches]
                water = self._transport.advance(state.water, periods, held.conditions)
                unmeasured_for = state.unmeasured_for + interval
                return replace(state, plant=plant, water=water, unmeasured_for=unmeasured_for), None
        model_time = self._solver.schedule.model_time(time)
        still = Period(model_time, interval, np.zeros(len(network.links)))
        water = self._transport.advance(state.water, [still], held.conditions)
        most = max([self._recipe.most_chlorine, *held.conditions.chlorine.values()])
        water = water.doubted(interval / _FORGOTTEN_IN, most)
        return replace(state, water=water, unmeasured_for=state.unmeasured_for + np.inf), failure

    def _conclude(
        self, before: State, earlier: Latest, said: Latest, settled: Settled
    ) -> tuple[State, Results]:
        """Raise the alarms, and learn from the readings that were sound."""
        state, model, compared = settled.state, settled.model, settled.compared
        network, time, aside = self._site.network, int(state.time.timestamp()), state.health.aside
        counts = np.isfinite(compared.residual) & ~aside
        window = state.window.adding(time, compared.measured, compared.modelled, counts)
        sensed = Sensed(self._roster, state.memory, state.record, state.health, window, compared)
        gained = network.tank_volumes(state.plant.level) - network.tank_volumes(before.plant.level)
        gained[before.unmeasured_for + state.unmeasured_for > 0] = np.nan
        zones = self._balancer.balances(
            earlier.without(before.health.aside), said.without(aside), gained, model.solution.demand
        )
        belief, estimator = state.belief, self._settler.estimator
        drawn = Drawn(
            zones, belief, estimator.swing(belief, time), estimator.departure(belief, time)
        )
        watched = self._watch.look(
            state.vigil,
            said,
            sensed,
            model,
            drawn,
            time=time,
            started=state.started,
            failure=settled.failure,
        )
        record = state.record.learning(
            state.memory,
            compared.residual,
            compared.tolerance,
            gained=state.health.gained,
            sound=said.fresh & ~aside,
            interval=self._site.settings.interval,
            local_time=self._solver.schedule.local_time(time),
        )
        disturbed = disturbed_zones(watched.vigil, self._roster, self._zones, aside, time)
        belief = replace(belief, disturbed=disturbed)
        season = state.season
        if self._recipe.species.is_gauged:
            frozen = disturbed_analysers(watched.vigil, self._roster, self._zones, disturbed, time)
            sound = said.without(aside)
            season = self._decay.following(
                season, state.water, model, sound, state.memory, frozen=frozen, time=time
            )
        state = replace(
            state, belief=belief, record=record, window=window, season=season, vigil=watched.vigil
        )
        return state, self._reporter.report(
            state.time, model, sensed, zones, watched, season.factor
        )


def branch_of(twin: Twin, state: State) -> Branch:
    """Return the means to run on from a state without readings. Raises `StateError`."""
    twin._check(state)
    return Branch(twin._parts, state)


def step_unsolved(
    twin: Twin, previous: State | datetime, readings: Iterable[Reading], cause: str
) -> tuple[State, Results]:
    """Step, or start at a time, as if the solve had failed for this cause."""
    if isinstance(previous, State):
        return twin._step(previous, readings, cause)
    return twin._start(previous, readings, cause)


def _until(time: datetime, readings: Iterable[Reading]) -> list[Reading]:
    readings = list(readings)
    for reading in readings:
        if not isinstance(reading.value, float | Real):
            raise TypeError(f'the value of a reading of "{reading.tag}" must be a number')
        if reading.time.tzinfo is None:
            raise ValueError(f'the time of a reading of "{reading.tag}" must carry its time zone')
        if reading.time > time:
            raise ValueError(
                f'the reading of "{reading.tag}" at {iso(reading.time)} belongs to a later step '
                f"than the one to {iso(time)}"
            )
    return readings
