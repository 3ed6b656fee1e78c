"""Turn a ranking of every candidate into a few explanations, and an area to search."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from wodnik.alarms.causes.inquiry import Verdict
from wodnik.alarms.causes.ranking import STANDS_OUT, Ranking
from wodnik.alarms.causes.wording import NOTHING_FITS, summary
from wodnik.alarms.diagnosis import Cause, Diagnosis, Explanation
from wodnik.arrays import Bools, Floats, Ints
from wodnik.hydraulics.conductance import MINOR_LOSS
from wodnik.sensors.roster import Roster

WALK = 300.0  # m along the mains: what a crew listens over from one place
_CONCLUSIVE = 0.8
_STILL_LIKELY = 0.3
_HELD_BY_AREA = 0.95
_WORTH_NAMING = 0.03
_MOST_EXPLANATIONS, _MOST_LISTED, _MOST_CENTRES = 4, 200, 60
_OF_LINKS = (Cause.SHUT, Cause.THROTTLED)


class _Cluster(NamedTuple):
    centre: int
    members: Bools
    probability: float


class Surveyor:
    def __init__(self, roster: Roster, suspects: Ints) -> None:
        self._roster, self._suspects = roster, suspects
        self._links = links = roster.site.network.links
        self._length = links.length * links.is_pipe
        size, order = len(roster.site.network.nodes), np.argsort(self._length, kind="stable")
        # Of pipes side by side, the shortest counts.
        first = order[np.unique((links.start * size + links.end)[order], return_index=True)[1]]
        ends = links.start[first], links.end[first]
        self._graph = coo_array((self._length[first] + 0.01, ends), (size, size)).tocsr()

    def diagnosis(self, verdict: Verdict, named: str | None = None) -> Diagnosis:
        """A link that has been `named` stays the first for as long as it is likely enough."""
        ranking, clusters = verdict.ranking, list[_Cluster]()
        if verdict.evidence < STANDS_OUT:
            return NOTHING_FITS
        left, kept = verdict.chance.copy(), self._links.index.get(named or "")
        while len(clusters) < _MOST_EXPLANATIONS and left.sum() > _WORTH_NAMING:
            cluster = self._cluster(ranking, left, None if clusters else kept)
            if clusters and cluster.probability < _WORTH_NAMING:
                break
            clusters.append(cluster)
            left[cluster.members] = 0.0
        first, *others = clusters
        clusters = [first, *sorted(others, key=lambda cluster: -cluster.probability)]
        explanations = tuple(self._explanation(verdict, cluster) for cluster in clusters)
        is_kept = explanations[0].element == named and first.probability >= _STILL_LIKELY
        area = self._area(verdict, first.centre)
        found = Diagnosis(
            explanations=explanations,
            conclusive=is_kept or first.probability >= _CONCLUSIVE,
            area=tuple(self._links.ids[link] for link in area[:_MOST_LISTED]),
            length=float(self._length[area].sum()),
            evidence=verdict.evidence,
        )
        of_cause = ranking.probability[_family(ranking, explanations[0].cause)].sum()
        return replace(found, summary=summary(self._roster, found, float(of_cause)))

    def chance_of_leak_near(self, ranking: Ranking, link: str) -> float:
        if link not in self._links.index:
            return 0.0
        leaks = np.flatnonzero(ranking.cause == Cause.LEAK)
        apart = self._apart(np.array([self._links.index[link]]), ranking.place[leaks])
        return float(ranking.probability[leaks] @ (apart[0] <= WALK))

    def _cluster(self, ranking: Ranking, left: Floats, kept: int | None) -> _Cluster:
        """Return the place of the likeliest cause that has the most probability around it."""
        families = [_family(ranking, cause) for cause in Cause]
        family = max(families, key=lambda members: left[members].sum())
        order = np.flatnonzero(family)[np.argsort(-left[family], kind="stable")]
        cause = ranking.cause[order[0]]
        if cause in (Cause.SENSOR, Cause.PUMP):
            element = self._suspects if cause == Cause.SENSOR else np.arange(len(self._links))
            members = family.copy()
            members[family] = element[ranking.place[family]] == element[ranking.place[order[0]]]
            return _Cluster(int(order[0]), members, float(left[members].sum()))
        # A leak is listened for from the middle. A valve has to be the very one.
        centres = order[: _MOST_CENTRES if cause == Cause.LEAK else 1]
        was = order[ranking.place[order] == kept][:1]
        centres = np.concatenate([was, centres])
        apart = self._apart(ranking.place[centres], ranking.place[order])
        near = apart <= WALK
        chosen = int(((near * (1 - np.minimum(apart / WALK, 1) ** 2 / 2)) @ left[order]).argmax())
        if len(was) and near[0] @ left[order] >= _STILL_LIKELY:
            chosen = 0
        members = np.zeros_like(family)
        members[order[near[chosen]]] = True
        return _Cluster(int(centres[chosen]), members, float(left[members].sum()))

    def _apart(self, these: Ints, those: Ints) -> Floats:
        """Return the distances between the middles of links, or infinity beyond a walk."""
        links, count = self._links, len(these)
        ends = np.concatenate([links.start[these], links.end[these]])
        reach = dijkstra(self._graph, directed=False, indices=ends, limit=WALK)
        reach = np.minimum(reach[:count], reach[count:])
        between = np.minimum(reach[:, links.start[those]], reach[:, links.end[those]])
        halves = (self._length[these, None] + self._length[those]) / 2
        return np.where(these[:, None] == those, 0.0, between + halves)

    def _area(self, verdict: Verdict, centre: int) -> Ints:
        ranking = verdict.ranking
        if (cause := Cause(ranking.cause[centre])) == Cause.SENSOR:
            return np.array([], np.int64)
        family = _family(ranking, cause)
        chance = np.bincount(ranking.place[family], verdict.chance[family])
        # By the metre, or a short pipe would be left out between two long ones that fit no better.
        metres = np.maximum(self._length[: len(chance)], 1.0) if cause == Cause.LEAK else 1.0
        order = np.argsort(-chance / metres, kind="stable")
        enough = np.searchsorted(np.cumsum(chance[order]), _HELD_BY_AREA * chance.sum()) + 1
        first = ranking.place[centre]
        return np.append(first, order[:enough][order[:enough] != first])

    def _explanation(self, verdict: Verdict, cluster: _Cluster) -> Explanation:
        ranking, signatures = verdict.ranking, verdict.signatures
        cause, place = Cause(ranking.cause[cluster.centre]), ranking.place.item(cluster.centre)
        size, hourly = ranking.size.item(cluster.centre), False
        if cause == Cause.SENSOR:
            sensor = self._roster.sensors[self._suspects[place]]
            element, size = sensor.tag, size / sensor.unit.scale
            is_first = place == np.flatnonzero(self._suspects == self._suspects[place])[0]
            hourly = bool(is_first and self._roster.is_level[self._suspects[place]])
        else:
            element, flow = self._links.ids[place], signatures.flow.item(place)
            if cause == Cause.SHUT:
                size = flow
            elif cause == Cause.PUMP:
                size = 1 - size / max(signatures.lift.item(place), 1e-9)
            elif cause == Cause.THROTTLED:
                flow = max(flow * (1 - verdict.choked.get(place, 0.0) * size), 1e-6)
                size *= self._links.diameter.item(place) ** 4 / MINOR_LOSS / flow**2
        return Explanation(
            cause=cause,
            element=element,
            size=float(size),
            probability=min(cluster.probability, 1),
            hourly=hourly,
        )


def _family(ranking: Ranking, cause: Cause) -> Bools:
    return np.isin(ranking.cause, _OF_LINKS if cause in _OF_LINKS else (cause,))
