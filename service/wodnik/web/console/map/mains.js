// Paint the network itself: the areas in alarm or to be searched, the links over them, and the nodes.

import { colour, mix } from "../theme.js";
import { ABNORMAL, DRY, inks, UNKNOWN } from "./colouring.js";

const STROKE = 300; // segments; rasterising one long path costs far more than many short ones
const DOTS_UP_TO = 1_500; // nodes in view
const BOLD_UP_TO = 4_000;

/** Return how many nodes are in view. */
export function paintMains(context, viewport, network, { pens, layer, areas }) {
  const { nodes, links } = network;
  const places = nodes.x.map((x, i) => viewport.toScreen([x, nodes.y[i]]));
  const seen = places.map((_, i) => i).filter((i) => viewport.holds(places[i], 10));
  const room = Math.min(viewport.width, viewport.height) / Math.sqrt(seen.length); // px for each
  const width = seen.length > BOLD_UP_TO ? 1 : room < 50 ? 1.8 : 2.8;
  const routeOf = (link) =>
    link in links.bends ? network.route(link).map((point) => viewport.toScreen(point)) : [places[links.start[link]], places[links.end[link]]];
  const routes = links.id.map((_, link) => routeOf(link)).map((route) => (crosses(viewport, route) ? route : null));

  context.fillStyle = colour("sheet");
  context.fillRect(0, 0, viewport.width, viewport.height);
  Object.assign(context, { lineCap: "round", lineJoin: "round" });
  for (const area of areas.toReversed()) {
    const within = routes.filter((route, i) => route && (area.links.has(i) || (area.nodes.has(links.start[i]) && area.nodes.has(links.end[i]))));
    const dots = [...area.nodes].filter((i) => viewport.holds(places[i], 20)).map((i) => dot(places[i]));
    stroke(context, [...within, ...dots], mix("sheet", area.severity, area.isAhead ? 0.16 : 0.3), 9 * width);
  }
  for (const { search, severity } of areas.toReversed()) {
    const within = search.map((link) => routes[link]).filter(Boolean);
    stroke(context, within, colour(severity), 6 * width + 5);
    stroke(context, within, mix("sheet", severity, 0.2), 6 * width + 2);
  }

  const [palette, byPen] = [inks(layer), inks(layer).map(() => [])];
  routes.forEach((route, link) => {
    if (!route) return;
    if (pens.first[link] === pens.second[link]) return byPen[pens.first[link]].push(route);
    const [first, second] = halves(route);
    byPen[pens.first[link]].push(first);
    byPen[pens.second[link]].push(second);
  });
  context.lineCap = width > 1 ? "round" : "butt";
  byPen.forEach((lines, pen) => {
    const isBad = pen === ABNORMAL || pen === DRY;
    context.setLineDash(pen === UNKNOWN ? [2, 2 + width] : pen === DRY ? [1, 4 + 2 * width] : []);
    stroke(context, lines, palette[pen], pen === UNKNOWN ? 1 : isBad ? width + 1.4 : width);
  });
  context.setLineDash([]);

  if (seen.length <= DOTS_UP_TO) {
    context.lineWidth = 1;
    for (const node of seen) {
      const pen = pens.nodes[node];
      context.beginPath();
      context.arc(...places[node], width + (pen >= ABNORMAL ? 1.8 : 0.6), 0, 2 * Math.PI);
      Object.assign(context, { fillStyle: pen === UNKNOWN ? colour("sheet") : palette[pen], strokeStyle: palette[pen] });
      context.fill();
      if (pen === UNKNOWN) context.stroke();
    }
  }
  return seen.length;
}

function stroke(context, lines, strokeStyle, lineWidth) {
  Object.assign(context, { strokeStyle, lineWidth });
  for (let from = 0; from < lines.length; from += STROKE) {
    context.beginPath();
    for (const line of lines.slice(from, from + STROKE)) {
      line.forEach(([x, y], i) => (i ? context.lineTo(x, y) : context.moveTo(x, y)));
    }
    context.stroke();
  }
}

const dot = ([x, y]) => [[x, y], [x + 0.01, y]];

function crosses({ width, height }, route) {
  const isOff = (test) => route.every(test);
  return !(isOff(([x]) => x < 0) || isOff(([x]) => x > width) || isOff(([, y]) => y < 0) || isOff(([, y]) => y > height));
}

function halves(route) {
  const cut = route.length >> 1;
  const middle = route[cut].map((value, i) => (value + route[cut - 1][i]) / 2);
  return [[...route.slice(0, cut), middle], [middle, ...route.slice(cut)]];
}
