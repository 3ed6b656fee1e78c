// What is above the map, and what floats over it.

import { url } from "../api.js";
import { h } from "../dom.js";
import { duration, when } from "../format.js";
import { state, update } from "../state.js";
import { choices, csvLink } from "../views/widgets.js";
import { move, pointedAt } from "./canvas.js";
import { LAYERS, valueAt } from "./colouring.js";
import { ZOOM_STEP } from "./gestures.js";
import { legend } from "./legend.js";
import { shownMap } from "./scene.js";
import { search } from "./search.js";

export function toolbar() {
  if (state.view === "what-if") return [h("p.faint", null, "Pick a source, tank, pump or pipe. Nothing here touches the plant."), search()];
  const layers = Object.entries(LAYERS).map(([name, title]) => ({
    title,
    isChosen: name === state.layer,
    whyNot: name in state.network.layers ? null : `This site does not model ${title}.`,
    choose: () => update({ layer: name, hasTakenOver: true }),
  }));
  return [choices("Colour by", layers), search(), csvLink(url("map", { layer: state.layer, time: state.time, format: "csv" }))];
}

export function overlay() {
  const button = (label, text, how) => h("button", { "aria-label": label, title: label, onclick: () => move(how) }, text);
  return [
    stamp(),
    legend(),
    h(
      "div.zoom",
      { key: "zoom" },
      button("Zoom in", "+", (viewport) => viewport.zoom(ZOOM_STEP)),
      button("Zoom out", "−", (viewport) => viewport.zoom(1 / ZOOM_STEP)),
      button("Show the whole network", "All", (viewport) => viewport.showAll()),
    ),
    state.network.is_schematic && h("p.schematic", { key: "schematic" }, "Schematic: the model has no coordinates"),
    pointedAt && tooltip(pointedAt),
  ];
}

/** Any time but the present is said loudly. It is the time of what is drawn, not of the slider. */
function stamp() {
  const say = (look, title, text) => h("p.stamp", { key: "stamp", class: look }, h("strong", null, title), text);
  if (state.view === "what-if") return say("other", "What if", "not the live network");
  const map = shownMap();
  if (!map) return say("", "Loading", "");
  const away = duration(Date.parse(map.time) - Date.parse(state.overview.time));
  if (map.is_forecast) return say("other", "Forecast", `${when(map.time)}, in ${away}`);
  if (state.time && map.time < state.overview.time) return say("other", "Past", `${when(map.time)}, ${away} ago`);
  return say("", "As of", when(map.time));
}

function tooltip({ target, point: [x, y], isOnRight }) {
  const style = `left: ${x}px; top: ${y}px; translate: ${isOnRight ? "calc(-100% - 12px)" : "12px"} -50%`;
  const name = `${state.network.kindOf(target)} ${target.element}`;
  return h("p.tooltip", { key: "tooltip", style }, h("span.faint", null, name), valueAt(shownMap(), target));
}
