// What the operator is looking at: an element, and one of its sensors or modelled quantities.

import { state, update } from "./state.js";

const OF_WATER = ["chlorine", "thm", "age"];

/** Return the charts that an element has, those with readings first. */
export function chartsOf(place) {
  const { network, sensors } = state;
  const kind = network.kindOf(place);
  if (kind === "zone") return [{ quantity: "flow" }];
  const here = sensors.filter(({ on, element }) => on === place.on && element === place.element);
  const water = OF_WATER.filter((name) => name in network.layers);
  const modelled = {
    junction: ["pressure", ...water, "demand"],
    tank: ["level", ...water],
    source: ["head", ...water.filter((name) => name !== "age"), "demand"],
    pump: ["flow"],
  }[kind] ?? ["flow", "velocity"];
  const unmeasured = modelled.filter((name) => !here.some(({ quantity }) => quantity === name));
  return [...here.map(({ tag, quantity }) => ({ sensor: tag, quantity })), ...unmeasured.map((quantity) => ({ quantity }))];
}

/** Without a chart asked for, take readings if there are any, and what the map is coloured by. */
export function selectionOf({ on, element }, { sensor, quantity } = {}) {
  const charts = chartsOf({ on, element });
  const asked = charts.find((chart) => (sensor ? chart.sensor === sensor : chart.quantity === quantity));
  const best = charts[0].sensor ? charts.filter((chart) => chart.sensor) : charts;
  return { on, element, ...(asked ?? best.find((chart) => chart.quantity === state.layer) ?? best[0]) };
}

export const select = (place, wanted) => update({ selection: selectionOf(place, wanted), hasTakenOver: true });
export const sensorNamed = (name) => state.sensors.find(({ tag }) => tag === name);

export function seriesQuery() {
  if (!state.selection || state.view === "what-if") return null;
  const { on, element, sensor, quantity } = state.selection;
  if (sensor) return ["series/sensor", { id: sensor }];
  if (on === "zone") return ["series/zone", { id: element }];
  return [`series/${on}`, { id: element, quantity: quantity === "level" ? "pressure" : quantity }];
}
