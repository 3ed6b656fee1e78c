// The tanks against their limits, and each zone's balance.

import { url } from "../api.js";
import { h } from "../dom.js";
import { amount, number, unitOf } from "../format.js";
import { select } from "../selection.js";
import { state } from "../state.js";
import { csvLink, flagged, heading, table } from "./widgets.js";

const STILL = 0.05; // L/s
const TERMS = { inflow: "Net inflow", storage: "Into tanks", metered: "Metered", unmetered: "Unmetered", estimated: "In the model" };
const isChosen = (on, id) => state.selection?.on === on && state.selection.element === id;

function tank({ id, level, is_measured: isMeasured, max_level: full, low, high, volume, inflow, chlorine, age }) {
  const beyond = level === null ? null : level < low ? "low" : level > high ? "high" : null;
  const height = (metres) => `${Math.max(0, Math.min(100, (100 * metres) / full))}%`;
  const movement = Math.abs(inflow ?? 0) < STILL ? "Flow" : inflow > 0 ? "Filling" : "Draining";
  const fact = (name, value) => [h("span.faint", null, name), h("span.number", null, value)];
  return h(
    "button.tank",
    { key: id, "aria-pressed": isChosen("node", id), onclick: () => select({ on: "node", element: id }, { quantity: "level" }) },
    h(
      "span.vessel",
      { class: level === null ? "unknown" : beyond && "abnormal" },
      level !== null && h("span.water", { class: isMeasured ? null : "modelled", style: `height: ${height(level)}` }),
      [low, high].map((limit) => h("span.limit", { style: `bottom: ${height(limit)}` })),
    ),
    h(
      "span.facts",
      null,
      h("span.name", null, /^\d/.test(id) ? `Tank ${id}` : id),
      h("span.level", null, h("strong", null, amount(level, unitOf("level"))), beyond ? flagged(beyond, true) : `of ${number(full, unitOf("level"))}`),
      fact("Level is", level === null ? "not known" : isMeasured ? "measured" : "modelled"),
      fact(movement, amount(inflow === null ? null : Math.abs(inflow), unitOf("flow"))),
      fact("Volume", amount(volume, unitOf("volume"))),
      "chlorine" in state.network.layers &&
        fact("Chlorine", flagged(amount(chlorine, unitOf("chlorine")), chlorine !== null && chlorine < state.network.layers.chlorine.low)),
      fact("Age", amount(age, unitOf("age"))),
    ),
  );
}

export function tanksAndZones() {
  const flow = unitOf("flow");
  const terms = Object.entries(TERMS).map(([term, title]) => [title, (zone) => number(zone[term], flow), "number"]);
  const options = { key: ({ id }) => id, isChosen: ({ id }) => isChosen("zone", id), choose: ({ id }) => select({ on: "zone", element: id }) };
  return [
    heading("Tanks", "Dashed lines are the alarm limits.", csvLink(url("tanks", { format: "csv" }))),
    h("div.tanks", { key: "tanks" }, state.tanks.map(tank)),
    heading("Zone balances", `In ${flow.name}. Unmetered is what is left for customers without a meter, and for leaks.`, csvLink(url("zones", { format: "csv" }))),
    h("div.scroll", { key: "zones" }, table([["Zone", ({ id }) => id], ...terms], state.zones, options)),
    state.zones.some(({ storage }) => storage) &&
      h("p.faint.footnote", null, "What goes into tanks is from the last two readings of their levels. It has their noise, and so has Unmetered."),
    state.zones.some(({ unmetered }) => unmetered === null) &&
      h("p.faint.footnote", null, "A dash is a term that cannot be measured: a source has no meter, or a sensor is silent or set aside."),
  ];
}
