// What the map's colours and symbols mean.

import { h } from "../dom.js";
import { amount, number, unitOf } from "../format.js";
import { state } from "../state.js";
import { HARMS } from "../views/what_if_order.js";
import { ABNORMAL, DRY, inks, isOtherSource, LAYERS, pens, PLAIN, scaleOf, sourcesOf, UNKNOWN } from "./colouring.js";
import { SYMBOLS } from "./marks.js";
import { alarmsShown, shownMap } from "./scene.js";

const entry = (swatch, text) => h("li", null, swatch, text);
const pen = (ink, look = "") => h("span.pen", { class: look, style: `color: ${ink}` });
const symbol = (name, style) => h("svg.symbol", { viewBox: "-10 -10 20 20", style }, h("path", { d: SYMBOLS[name] }));
const plant = (name, style) => h("li.inline", null, symbol(name, style), name);
const PLANT = [plant("source", "fill: var(--modelled)"), plant("tank")];
let made = {};

export function legend() {
  const map = shownMap();
  if (state.view === "what-if") {
    const harms = HARMS.map(({ title, severity }) => entry(pen(`var(--${severity})`, "area"), title));
    return box(state.run?.summary ? "Beyond the baseline" : "Plant", state.run?.summary && harms, PLANT);
  }
  const look = [map, state.alarms, state.units, inks(map?.layer)[0]];
  if (!made.look?.every((part, i) => part === look[i])) made = { look, legend: map && legendOf(map) };
  return made.legend;
}

const box = (title, ...entries) => h("div.map-key", { key: "legend" }, h("h3", null, title), h("ul", null, entries));

function shownAreas() {
  const gravest = (isAhead) => alarmsShown().find((alarm) => Boolean(alarm.expected) === isAhead);
  const area = (alarm, text) => alarm && entry(pen(`var(--${alarm.severity})`, "area"), text);
  const searched = alarmsShown().find(({ diagnosis }) => diagnosis?.area.length);
  const search = searched && entry(pen(`var(--${searched.severity})`, "outline"), "search area");
  return [area(gravest(false), "in alarm"), area(gravest(true), "alarm expected"), search];
}

function legendOf(map) {
  if (map.layer === "deviation") {
    const disc = (name) => symbol("sensor", `fill: var(--${name})`);
    return box(
      "Measured less modelled, in % of tolerance",
      entry(disc("little"), "up to 50 %"),
      entry(disc("much"), "up to 100 %"),
      entry(disc("abnormal"), "out of tolerance"),
      entry(symbol("sensor", "stroke-dasharray: 2.5 3.5"), "nothing to compare"),
      shownAreas(),
    );
  }
  const palette = inks(map.layer);
  const common = [
    entry(pen(palette[UNKNOWN], "dashed"), "not known"),
    pens(map).nodes.includes(DRY) && entry(pen(palette[DRY], "dotted"), "no supply"),
    ...shownAreas(),
    plant("sensor"),
    PLANT,
  ];
  if (map.layer === "source") {
    const names = new Map([...sourcesOf(map)].map(([name, at]) => [at, isOtherSource(at) ? "others" : name]));
    return box("Main source", [...names].map(([at, name]) => entry(pen(palette[at]), name)), common);
  }
  const unit = unitOf(map.layer);
  const [from, to] = scaleOf(map);
  const { low, high } = state.network.layers[map.layer];
  const beyond = [low !== null && `under ${amount(low, unit)}`, high !== null && `over ${amount(high, unit)}`].filter(Boolean);
  const shades = palette.slice(0, PLAIN).map((ink) => h("span", { style: `background: ${ink}` }));
  return box(
    `${LAYERS[map.layer]}, ${unit.name}`,
    h("li.ramp", null, number(from, unit), h("span.shades", null, shades), `${number(to, unit)}+`),
    beyond.length > 0 && entry(pen(palette[ABNORMAL], "thick"), beyond.join(" or ")),
    common,
  );
}
