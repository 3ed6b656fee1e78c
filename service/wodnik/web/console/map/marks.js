// Paint what stands on the network: plant, sensors, alarms, suspects, the selection and names.

import { SEVERITIES } from "../alarm_kinds.js";
import { colour } from "../theme.js";

export const SYMBOLS = {
  source: "M0-9c4 4.8 6.5 7.5 6.5 10.5a6.5 6.5 0 0 1-13 0c0-3 2.5-5.7 6.5-10.5z",
  tank: "M-7-6h14v10a3 3 0 0 1-3 3h-8a3 3 0 0 1-3-3zM-7-1h14",
  pump: "M-5.5 0a5.5 5.5 0 1 0 11 0a5.5 5.5 0 1 0-11 0M-2-3l5 3-5 3z",
  valve: "M-5-3.5l10 7v-7l-10 7z",
  sensor: "M-7 0a7 7 0 1 0 14 0a7 7 0 1 0-14 0",
  suspect: "M-12 0a12 12 0 1 0 24 0a12 12 0 1 0-24 0M0-17v8M0 9v8M-17 0h8M9 0h8",
  selected: "M-15-8v-7h7M8-15h7v7M15 8v7h-7M-8 15h-7v-7",
  middle: "M-8 0h16M0-8v16",
};
const SMALL_FROM = 80; // marks in view
const NAMES_UP_TO = 60;
const paths = new Map();

/** Each mark has a `place`, and a `symbol`, a `letter` or an `alarm`. Later ones are on top. */
export function paintMarks(context, viewport, marks) {
  const seen = marks.map((mark) => ({ ...mark, at: viewport.toScreen(mark.place) })).filter(({ at }) => viewport.holds(at, 20));
  const isCrowded = seen.length > SMALL_FROM;
  const taken = [];
  Object.assign(context, { lineCap: "round", lineJoin: "round", textBaseline: "middle" });
  for (const mark of seen.filter(({ symbol, isMinor }) => symbol && !(isMinor && isCrowded))) {
    const { at, symbol, ink = "ink", fill, isDashed, isVital } = mark;
    const size = isCrowded && !isVital ? 0.55 : 1;
    outline(context, SYMBOLS[symbol], at, { ink, fill, isDashed, size, width: isVital ? 2.2 : 1.4 });
    if (!isCrowded) taken.push([at[0] - 8, at[1] - 8, 16, 16]);
  }
  for (const { at, letter } of seen.filter((mark) => mark.letter)) {
    outline(context, SYMBOLS.sensor, at, { ink: "ink", fill: "panel", size: 1.3, width: 1.2 });
    Object.assign(context, { font: `700 11px ${colour("font")}`, textAlign: "center", fillStyle: colour("ink") });
    context.fillText(letter, at[0], at[1] + 1);
    taken.push([at[0] - 10, at[1] - 10, 20, 20]);
  }
  const stacked = new Map();
  for (const { at, alarm } of seen.filter((mark) => mark.alarm)) {
    const earlier = stacked.get(String(at)) ?? 0;
    stacked.set(String(at), earlier + 1);
    const centre = [at[0] + 24 * earlier, at[1] - 30];
    badge(context, centre, alarm);
    taken.push([centre[0] - 12, centre[1] - 12, 24, 24]);
  }
  const named = seen.filter((mark) => mark.name);
  for (const mark of named.toReversed()) {
    if (mark.isVital || named.length <= NAMES_UP_TO) label(context, viewport, mark, taken);
  }
}

function outline(context, shape, at, { ink, fill, isDashed, size = 1, width }) {
  if (!paths.has(shape)) paths.set(shape, new Path2D(shape));
  context.save();
  context.transform(size, 0, 0, size, ...at);
  context.setLineDash(isDashed ? [2.5, 3.5] : []);
  Object.assign(context, { strokeStyle: colour(ink), lineWidth: width, fillStyle: fill && colour(fill) });
  if (fill) context.fill(paths.get(shape));
  context.stroke(paths.get(shape));
  context.restore();
}

function badge(context, [x, y], { severity, isAhead }) {
  const { shape, rank } = SEVERITIES[severity];
  outline(context, "M0 8v13", [x, y], { ink: severity, width: 1.5 });
  outline(context, shape, [x, y], { ink: severity, fill: isAhead ? "sheet" : severity, width: 2 });
  Object.assign(context, { font: `700 11px ${colour("font")}`, textAlign: "center", fillStyle: colour(isAhead ? "ink" : `on-${severity}`) });
  context.fillText(rank, x, y + (severity === "medium" ? 2 : 1));
}

/** A name goes wherever there is room beside its mark, or not at all. */
function label(context, viewport, { at: [x, y], name, isVital, isStrong }, taken) {
  context.font = `${isStrong || isVital ? 600 : 400} 11.5px ${colour("font")}`;
  const [width, gap] = [context.measureText(name).width, isVital ? 20 : 12];
  const corners = [[x + gap, y - 7], [x - gap - width, y - 7], [x - width / 2, y + gap], [x - width / 2, y - gap - 14]];
  const isFree = ([left, top]) =>
    viewport.holds([left, top]) &&
    viewport.holds([left + width, top + 14]) &&
    !taken.some(([l, t, w, h]) => left < l + w && l < left + width && top < t + h && t < top + 14);
  const corner = corners.find(isFree);
  if (!corner) return;
  taken.push([...corner, width, 14]);
  context.fillStyle = `${colour("sheet")}d8`;
  context.beginPath();
  context.roundRect(corner[0] - 2, corner[1], width + 4, 14, 3);
  context.fill();
  Object.assign(context, { textAlign: "left", fillStyle: colour(isStrong || isVital ? "ink" : "faint") });
  context.fillText(name, corner[0], corner[1] + 7);
}
