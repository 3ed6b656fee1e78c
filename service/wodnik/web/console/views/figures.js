// The worst that any customer gets now, at a glance.

import { h } from "../dom.js";
import { counted, GAP, number, unitOf } from "../format.js";
import { goTo } from "../map/canvas.js";
import { selectionOf } from "../selection.js";
import { state, update } from "../state.js";

function tile(title, value, unit, note, { isAbnormal, onclick } = {}) {
  return h(
    onclick ? "button.figure" : "div.figure",
    { key: title, class: isAbnormal ? "abnormal" : null, onclick },
    h("span.title", null, title),
    h("span.value", null, h("strong", null, value), value !== GAP && unit),
    h("span.note", null, note),
  );
}

function extreme(title, layer, { value, node, unknown }) {
  if (!(layer in state.network.layers)) return null;
  const unit = unitOf(layer);
  if (value === null) return tile(title, GAP, "", "not known");
  const { low, high } = state.network.layers[layer];
  const [isLow, isHigh] = [value < (low ?? -Infinity), value > (high ?? Infinity)];
  const note = [isLow && "too low", isHigh && "too high", `at ${node}`].filter(Boolean).join(" ");

  function onclick() {
    const place = { on: "node", element: node };
    goTo([place]);
    location.hash = "map";
    update({ layer, time: null, selection: selectionOf(place, { quantity: layer }), hasTakenOver: true });
  }

  const doubt = unknown ? `; ${counted(unknown, "node")} not known` : "";
  return tile(title, number(value, unit), unit.name, note + doubt, { isAbnormal: isLow || isHigh, onclick });
}

export function figures() {
  const { overview, sensors } = state;
  const count = (...healths) => sensors.filter(({ health }) => healths.includes(health)).length;
  const [quiet, aside, out] = [count("overdue", "silent"), count("set_aside"), count("out_of_tolerance")];
  const troubles = [quiet && `${quiet} not reporting`, aside && `${aside} set aside`, out && `${out} out of tolerance`].filter(Boolean);
  const calm = count("not_compared") ? `${count("not_compared")} not compared` : sensors.length ? "all within tolerance" : "the site has none";
  const flow = unitOf("flow");
  return [
    extreme("Lowest pressure", "pressure", overview.lowest_pressure),
    extreme("Lowest chlorine", "chlorine", overview.lowest_chlorine),
    extreme("Highest THM", "thm", overview.highest_thm),
    extreme("Oldest water", "age", overview.highest_age),
    tile("Supply", number(overview.supply, flow), flow.name, overview.solved ? `from ${counted(state.network.sources.length, "source")}` : "the model has no solution"),
    tile("Sensors in use", sensors.length - quiet - aside, `of ${sensors.length}`, troubles.join(", ") || calm, {
      isAbnormal: troubles.length > 0,
      onclick: () => (location.hash = "sensors"),
    }),
  ];
}
