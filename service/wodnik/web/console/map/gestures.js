// Mouse, touch and keyboard on the map.

const SLIP = 5; // px by which a tap may move
const KEY_STEP = 60; // px
export const ZOOM_STEP = 1.5;

export function listen(canvas, viewport, { moved, pointed, picked }) {
  const pointers = new Map();
  let travelled = 0;
  const placeOf = (event) => [event.offsetX, event.offsetY];

  canvas.onpointerdown = (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    travelled = pointers.size ? Infinity : 0;
    pointers.set(event.pointerId, placeOf(event));
  };
  canvas.onpointermove = (event) => {
    const [before, now] = [pointers.get(event.pointerId), placeOf(event)];
    if (!before) return pointed(now);
    const other = [...pointers.values()].find((place) => place !== before);
    pointers.set(event.pointerId, now);
    travelled += distance(before, now);
    if (travelled < SLIP) return;
    viewport.pan((now[0] - before[0]) / pointers.size, (now[1] - before[1]) / pointers.size);
    if (other) {
      const middle = now.map((value, i) => (value + other[i]) / 2);
      viewport.zoom((distance(now, other) || 1) / (distance(before, other) || 1), ...middle);
    }
    moved();
  };
  canvas.onpointerup = (event) => {
    if (pointers.delete(event.pointerId) && travelled < SLIP) picked(placeOf(event));
  };
  canvas.onpointercancel = (event) => pointers.delete(event.pointerId);
  canvas.onpointerleave = () => pointed(null);
  canvas.onwheel = (event) => {
    event.preventDefault();
    viewport.zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.002)), ...placeOf(event));
    moved();
  };

  const keys = {
    ArrowLeft: () => viewport.pan(KEY_STEP, 0),
    ArrowRight: () => viewport.pan(-KEY_STEP, 0),
    ArrowUp: () => viewport.pan(0, KEY_STEP),
    ArrowDown: () => viewport.pan(0, -KEY_STEP),
    "+": () => viewport.zoom(ZOOM_STEP),
    "=": () => viewport.zoom(ZOOM_STEP),
    "-": () => viewport.zoom(1 / ZOOM_STEP),
    0: () => viewport.showAll(),
    Enter: () => picked([viewport.width / 2, viewport.height / 2], Infinity),
  };
  canvas.onkeydown = (event) => {
    if (!keys[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
    moved();
  };
}

export const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
