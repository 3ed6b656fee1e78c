// What is to be on the map, at the time that it shows.

import { isStanding } from "../alarm_kinds.js";
import { sensorNamed } from "../selection.js";
import { state } from "../state.js";
import { letterOf } from "../views/diagnosis.js";
import { harmedAreas, order } from "../views/what_if_order.js";

const IN_ORDER = ["ok", "not_compared"];

/** The map's values, unless they are of another view or layer and about to be replaced. */
export const shownMap = () => (state.view === "map" && state.map?.layer === state.layer ? state.map : null);

export function alarmsShown() {
  const map = shownMap();
  if (!map || (!state.time && !map.is_forecast)) return state.alarms.filter(isStanding);
  // Of the future only the predictions are known.
  if (map.is_forecast) return state.alarms.filter((a) => isStanding(a) && a.expected && a.expected <= map.time);
  const stood = (a) => a.raised <= map.time && (!a.cleared || a.cleared > map.time);
  return state.history.filter((a) => stood(a) && !a.expected && !a.withdrawn);
}

export function placesOf({ nodes, links, sensors }) {
  return [
    ...nodes.map((element) => ({ on: "node", element })),
    ...links.map((element) => ({ on: "link", element })),
    ...sensors.map(sensorNamed).filter(Boolean),
  ];
}

export const searchArea = ({ diagnosis }) => (diagnosis?.area ?? []).map((element) => ({ on: "link", element }));

/** Return the place that stands for an alarm. That of a whole zone is its likeliest cause. */
export function anchorOf(alarm) {
  const places = placesOf(alarm);
  const subject = places.find((place) => (place.tag ?? place.element) === alarm.subject);
  return subject ?? alarm.diagnosis?.explanations[0]?.place ?? places[0] ?? alarm.suspect_place;
}

export function areas() {
  const { number } = state.network;
  const alarms = state.view === "what-if" ? harmedAreas() : alarmsShown();
  return alarms.map((alarm) => {
    const places = placesOf(alarm);
    const numbers = (on) => new Set(places.filter((place) => place.on === on).map(({ element }) => number[on].get(element)));
    const search = searchArea(alarm).map(({ element }) => number.link.get(element));
    const { severity, expected } = alarm;
    return { alarm, anchor: anchorOf(alarm), severity, isAhead: Boolean(expected), nodes: numbers("node"), links: numbers("link"), search };
  });
}

export function marks(shownAreas) {
  const { network, selection, view } = state;
  const { links } = network;
  const at = (target, mark) => ({ target, place: network.placeOf(target), ...mark });
  const fittings = links.id.flatMap((element, i) =>
    links.kind[i] === "pipe" ? [] : [at({ on: "link", element }, { symbol: links.kind[i], ink: "faint", fill: "sheet", isMinor: true })],
  );
  const plant = network.landmarks.map((element) => {
    const symbol = network.kindOf({ on: "node", element });
    const name = /^\d/.test(element) ? `${symbol} ${element}` : element;
    return at({ on: "node", element }, { symbol, fill: symbol === "source" ? "modelled" : "panel", name, isStrong: true });
  });
  const chosen = view === "what-if" ? order().place : selection;
  const alarms = view === "what-if" ? [] : shownAreas.filter(({ anchor }) => anchor);
  const suspects = shownAreas.map(({ alarm }) => alarm).filter((alarm) => alarm.suspect_place);
  const explained = alarms.find(({ alarm }) => alarm.id === state.alarm)?.alarm.diagnosis?.explanations ?? [];
  return [
    ...fittings,
    ...(view === "map" ? state.sensors.map((sensor, i) => at(sensor, sensorMark(sensor, i))) : []),
    ...plant,
    chosen && at(chosen, { symbol: "selected", isVital: true }),
    ...suspects.map((a) => at(a.suspect_place, { symbol: "suspect", ink: a.severity, name: `suspect: ${a.suspect}`, isVital: true })),
    ...explained.map(({ place }, rank) => place && at(place, { letter: letterOf(rank) })).toReversed(),
    ...alarms.map((area) => at(area.anchor, { alarm: area })),
  ].filter((mark) => mark?.place);
}

function sensorMark(sensor, number) {
  const map = shownMap();
  const isPlant = state.network.kindOf(sensor) !== "junction" && sensor.quantity !== "flow";
  const name = isPlant ? null : sensor.tag;
  if (map?.layer === "deviation") {
    const share = map.values[number];
    if (share === null) return { symbol: "sensor", ink: "faint", isDashed: true, name };
    const isOut = Math.abs(share) > 1;
    const said = `${share < 0 ? "−" : "+"}${Math.round(100 * Math.abs(share))} %`;
    const fill = isOut ? "abnormal" : Math.abs(share) > 0.5 ? "much" : "little";
    return { symbol: "sensor", fill, isVital: isOut, name: (name || isOut) && `${sensor.tag} ${said}` };
  }
  // A sensor's health is of the present.
  const health = state.time ? "ok" : sensor.health;
  const isOff = health === "out_of_tolerance";
  const isLost = !isOff && !IN_ORDER.includes(health);
  return { symbol: "sensor", ink: isOff || isLost ? "abnormal" : "faint", isDashed: isLost, isVital: isOff, name: isOff ? sensor.tag : name };
}
