// The map's canvas. A large network is painted once, and slid about as a picture while it moves.

import { select } from "../selection.js";
import { state, update } from "../state.js";
import { colour, theme } from "../theme.js";
import { aimAt } from "../views/what_if_order.js";
import { pens } from "./colouring.js";
import { distance, listen } from "./gestures.js";
import { paintMains } from "./mains.js";
import { paintMarks } from "./marks.js";
import { areas, marks, shownMap } from "./scene.js";
import { Viewport } from "./viewport.js";

const QUICK_UP_TO = 1_000; // links that can be painted in every frame
const BEYOND = 300; // px of a large network that are painted beyond each edge
const SETTLES = 150; // ms
const REACH = 18; // px
const IDS_UP_TO = 40; // nodes in view

const canvas = document.querySelector("canvas");
const picture = document.createElement("canvas");
let viewport, scene, painted, settling, destination;
let isDue = false;

/** What the pointer is over, and where. */
export let pointedAt = null;

export function drawMap() {
  if (!viewport) begin();
  const map = shownMap();
  const sources = [map, state.alarms, state.history, state.run?.summary, state.view, theme()];
  if (!scene?.sources.every((source, i) => source === sources[i])) {
    scene = { sources, pens: pens(map), layer: map?.layer, areas: areas() };
  }
  scene.marks = marks(scene.areas);
  paint();
}

/** Bring these elements into view, as soon as the map is on the screen. */
export function goTo(elements) {
  const points = elements.map(state.network.placeOf).filter(Boolean);
  if (points.length) destination = points;
}

export function move(how) {
  how(viewport);
  moved();
}

function begin() {
  viewport = new Viewport(state.network.nodes);
  new ResizeObserver(() => paint()).observe(canvas);
  canvas.onfocus = canvas.onblur = () => paint();
  listen(canvas, viewport, { moved, pointed, picked });
}

function moved() {
  pointed(null);
  clearTimeout(settling);
  settling = setTimeout(() => {
    settling = null;
    paint();
  }, SETTLES);
  if (!isDue) requestAnimationFrame(paint);
  isDue = true;
}

function paint() {
  isDue = false;
  const { clientWidth: width, clientHeight: height } = canvas;
  if (!width || !height) return;
  viewport.resize(width, height);
  if (destination) viewport.show(destination, Math.max(1.5, Math.sqrt(state.network.nodes.id.length / 100)));
  destination = null;

  const isQuick = state.network.links.id.length <= QUICK_UP_TO;
  const look = String([viewport.x, viewport.y, viewport.scale, width, height, devicePixelRatio]);
  if (!painted || ((isQuick || !settling) && (painted.look !== look || painted.scene !== scene))) {
    const through = viewport.widened(isQuick ? 0 : BEYOND);
    const inView = paintMains(prepared(picture, through), through, state.network, scene);
    painted = { look, scene, through, ids: inView <= IDS_UP_TO * (isQuick ? 1 : 2) ? idsIn(through) : [] };
  }

  const { through, ids } = painted;
  const context = prepared(canvas, viewport);
  const [x, y] = viewport.toScreen([through.x, through.y]);
  const [w, h] = [through.width, through.height].map((size) => (size * viewport.scale) / through.scale);
  const onPixel = (at) => Math.round(at * devicePixelRatio) / devicePixelRatio;
  context.fillStyle = colour("sheet");
  context.fillRect(0, 0, width, height);
  context.drawImage(picture, onPixel(x - w / 2), onPixel(y - h / 2), w, h);
  const middle = canvas.matches(":focus-visible") ? [{ place: [viewport.x, viewport.y], symbol: "middle" }] : [];
  paintMarks(context, viewport, [...ids, ...scene.marks, ...middle]);
}

function prepared(surface, { width, height }) {
  const [across, down] = [width, height].map((size) => Math.round(size * devicePixelRatio));
  if (surface.width !== across || surface.height !== down) Object.assign(surface, { width: across, height: down });
  const context = surface.getContext("2d", { alpha: false });
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  return context;
}

function idsIn(through) {
  const { nodes, landmarks } = state.network;
  const all = nodes.id.map((name, i) => ({ name, place: [nodes.x[i], nodes.y[i]] }));
  return all.filter(({ name, place }) => through.holds(through.toScreen(place)) && !landmarks.includes(name));
}

function pointed(point) {
  const target = point && elementAt(point, REACH / 2);
  canvas.style.cursor = target ? "pointer" : "";
  if (target?.element === pointedAt?.target.element && target?.on === pointedAt?.target.on) return;
  pointedAt = target ? { target, point, isOnRight: point[0] > viewport.width / 2 } : null;
  update();
}

export const pick = (place, wanted) => (state.view === "what-if" ? aimAt(place) : select(place, wanted));

function picked(point, reach = REACH) {
  const target = elementAt(point, reach);
  if (target) pick(target);
}

/** Marks come before nodes, and nodes before links, which pass close to them all. */
function elementAt(point, reach) {
  const { nodes, links, route } = state.network;
  const here = [viewport.x + (point[0] - viewport.width / 2) / viewport.scale, viewport.y - (point[1] - viewport.height / 2) / viewport.scale];
  const px = (length) => length * viewport.scale;
  // A pump often stands closer to its source than a finger is wide.
  const away = ({ place, isMinor }) => px(distance(place, here)) + (isMinor ? 5 : 0);
  const mark = closest(scene.marks, away, Math.min(reach, 12));
  if (mark) return mark.target;
  const node = closest(nodes.id, (_, i) => px(Math.hypot(nodes.x[i] - here[0], nodes.y[i] - here[1])), reach * 0.7);
  if (node !== null) return { on: "node", element: node };
  const link = closest(links.id, (_, i) => px(distanceFromRoute(here, route(i))), reach);
  return link === null ? null : { on: "link", element: link };
}

function closest(items, away, reach) {
  let [best, least] = [null, reach];
  items.forEach((item, i) => {
    const gap = away(item, i);
    if (gap < least) [best, least] = [item, gap];
  });
  return best;
}

function distanceFromRoute([x, y], points) {
  let least = Infinity;
  for (let i = 1; i < points.length; i++) {
    const [a, b] = [points[i - 1], points[i]];
    const [dx, dy] = [b[0] - a[0], b[1] - a[1]];
    const along = Math.max(0, Math.min(1, ((x - a[0]) * dx + (y - a[1]) * dy) / (dx * dx + dy * dy || 1)));
    least = Math.min(least, Math.hypot(a[0] + along * dx - x, a[1] + along * dy - y));
  }
  return least;
}
