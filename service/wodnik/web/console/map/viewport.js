// Which part of the network is on the screen. The network's y points up, and the screen's down.

const MARGIN = 44; // px
const CLOSEST = 20_000; // times the scale that shows all

export class Viewport {
  isWhole = true;

  constructor({ x, y }) {
    this.whole = bounds(x.map((_, i) => [x[i], y[i]]));
  }

  resize(width, height) {
    Object.assign(this, { width, height });
    if (this.isWhole) this.showAll();
  }

  showAll() {
    Object.assign(this, { x: this.whole.x, y: this.whole.y, scale: this.#scaleFor(this.whole), isWhole: true });
  }

  /** Bring these points into the middle, no closer than so many times the whole. */
  show(points, closest) {
    const box = bounds(points);
    const scale = Math.min(this.#scaleFor(box) * 0.8, Math.max(this.scale, this.#scaleFor(this.whole) * closest));
    if (scale <= this.#scaleFor(this.whole)) return this.showAll();
    Object.assign(this, { x: box.x, y: box.y, scale, isWhole: false });
  }

  pan(right, down) {
    Object.assign(this, { x: this.x - right / this.scale, y: this.y + down / this.scale, isWhole: false });
  }

  /** The point at [left, top] stays where it is. */
  zoom(factor, left = this.width / 2, top = this.height / 2) {
    const least = this.#scaleFor(this.whole);
    const [right, down] = [left - this.width / 2, top - this.height / 2];
    this.pan(-right, -down);
    this.scale = Math.min(Math.max(this.scale * factor, least / 2), least * CLOSEST);
    this.pan(right, down);
  }

  toScreen([x, y]) {
    return [(x - this.x) * this.scale + this.width / 2, (this.y - y) * this.scale + this.height / 2];
  }

  holds([left, top], margin = 0) {
    return left > -margin && top > -margin && left < this.width + margin && top < this.height + margin;
  }

  /** Return a copy that sees further on each side. */
  widened(margin) {
    const copy = Object.assign(new Viewport({ x: [], y: [] }), this);
    return Object.assign(copy, { width: this.width + 2 * margin, height: this.height + 2 * margin });
  }

  #scaleFor({ width, height }) {
    const room = (size) => Math.max(size - 2 * MARGIN, size / 2, 1);
    return Math.min(room(this.width) / width, room(this.height) / height);
  }
}

function bounds(points) {
  let [left, bottom, right, top] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [x, y] of points) {
    [left, right, bottom, top] = [Math.min(left, x), Math.max(right, x), Math.min(bottom, y), Math.max(top, y)];
  }
  return { x: (left + right) / 2, y: (bottom + top) / 2, width: right - left || 1e-9, height: top - bottom || 1e-9 };
}
