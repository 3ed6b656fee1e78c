// From a map's values to the pen of each node and link. Only what is beyond a limit is vivid.

import { amount, GAP, unitOf } from "../format.js";
import { state } from "../state.js";
import { colour, mix } from "../theme.js";

export const LAYERS = {
  pressure: "Pressure",
  chlorine: "Chlorine",
  thm: "THM",
  age: "Age",
  source: "Source",
  velocity: "Velocity",
  deviation: "Deviation",
};

const SHADES = 8;
const SOURCE_COLOURS = 6;
// Pens are numbers, drawn in this order. Those before these are the shades, or the sources.
export const [PLAIN, UNKNOWN, ABNORMAL, DRY] = [SHADES, SHADES + 1, SHADES + 2, SHADES + 3];

const scales = new Map();
let last = {};

export function inks(layer) {
  const shade = (_, i) =>
    layer === "source" ? colour(i < SOURCE_COLOURS ? `source-${i + 1}` : "pipe") : mix("little", "much", i / (SHADES - 1));
  return [...Array.from({ length: SHADES }, shade), ...["pipe", "unknown", "abnormal", "high"].map(colour)];
}

/** Return the pens of the nodes, and of the two halves of each link. */
export function pens(map) {
  if (last.map !== map || !last.pens) last = { map, pens: worked(map) };
  return last.pens;
}

function worked(map) {
  const { nodes, links } = state.network;
  const pen = map?.layer === "source" ? sourcePen(map) : map && map.of !== "sensors" && valuePen(map);
  const ofNodes = Uint8Array.from(nodes.id, (_, i) => (map?.of === "nodes" ? pen(i) : PLAIN));
  for (const node of map?.unsupplied ?? []) ofNodes[node] = DRY;
  // The pressure at a tank or a reservoir is only its depth, and says nothing of its main.
  const end = (own, other) => ofNodes[map?.layer === "pressure" && nodes.kind[own] !== "junction" ? other : own];
  const half = (own, other) =>
    Uint8Array.from(links.id, (_, i) => {
      if (map?.of !== "links") return end(own[i], other[i]);
      return links.kind[i] === "pump" ? PLAIN : pen(i);
    });
  return { nodes: ofNodes, first: half(links.start, links.end), second: half(links.end, links.start) };
}

function valuePen(map) {
  const { nodes, layers } = state.network;
  const { low, high } = layers[map.layer];
  const [from, to] = scaleOf(map);
  return (i) => {
    const value = map.values[i];
    if (value === null) return UNKNOWN;
    // A pump's suction or a trunk main may have any pressure.
    const isBound = map.layer !== "pressure" || nodes.has_customers[i];
    if (isBound && (value < (low ?? -Infinity) || value > (high ?? Infinity))) return ABNORMAL;
    return Math.max(0, Math.min(SHADES - 1, Math.floor(((value - from) / (to - from)) * SHADES)));
  };
}

/** The scale only ever widens, so that a shade means the same as one slides through time. */
export function scaleOf({ layer, values }) {
  const { nodes, layers } = state.network;
  const counts = (value, i) => value !== null && (layer !== "pressure" || nodes.has_customers[i]);
  const known = Float64Array.from(values.filter(counts)).sort();
  const at = (share) => known[Math.floor(share * (known.length - 1))];
  const [low, high] = scales.get(layer) ?? [Infinity, -Infinity];
  if (known.length && at(0.95) > 0) {
    const step = 10 ** Math.floor(Math.log10(at(0.95))) / 2;
    const from = layer === "pressure" ? Math.max(Math.floor(at(0.05) / step) * step, 0) : (layers[layer].low ?? 0);
    scales.set(layer, [Math.min(low, from), Math.max(high, Math.ceil(at(0.95) / step) * step, from + step)]);
  }
  return scales.get(layer) ?? [0, 1];
}

const sourceNumbers = new Map();

/** A source keeps its colour for the visit. Those that serve the most nodes get theirs first. */
export function sourcesOf(map) {
  const counts = new Map();
  for (const name of map.sources) if (name !== null) counts.set(name, (counts.get(name) ?? 0) + 1);
  for (const [name] of [...counts].sort((a, b) => b[1] - a[1])) {
    if (!sourceNumbers.has(name)) sourceNumbers.set(name, Math.min(sourceNumbers.size, SOURCE_COLOURS));
  }
  return sourceNumbers;
}

function sourcePen(map) {
  const numbers = sourcesOf(map);
  return (i) => numbers.get(map.sources[i]) ?? UNKNOWN;
}

export const isOtherSource = (pen) => pen === SOURCE_COLOURS;

/** Say in words what the map shows at an element, or return null if it shows nothing there. */
export function valueAt(map, place) {
  if (map?.of !== `${place.on}s`) return null;
  const at = state.network.number[place.on].get(place.element);
  const value = map.values[at];
  if (place.on === "node" && map.unsupplied.includes(at)) return "no supply";
  if (value === null) return state.network.kindOf(place) === "pump" ? GAP : "not known";
  if (map.layer === "source") return `${Math.round(100 * value)} % from ${map.sources[at]}`;
  const isLevel = map.layer === "pressure" && state.network.nodes.kind[at] !== "junction";
  return amount(value, unitOf(isLevel ? "level" : map.layer));
}
