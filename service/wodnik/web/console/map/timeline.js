// The slider from the past, through now, into the forecast.

import { h } from "../dom.js";
import { when } from "../format.js";
import { nearest } from "../live.js";
import { state, update } from "../state.js";

const PULL_OF_NOW = 0.01; // of the slider's length
const STEPS = { ArrowLeft: -1, ArrowDown: -1, ArrowRight: 1, ArrowUp: 1, PageDown: -12, PageUp: 12 };

export function timeline() {
  const { overview } = state;
  const { times } = overview;
  const shown = state.time ?? overview.time;
  const [first, now, last] = [times[0], overview.time, times.at(-1)].map(Date.parse);
  const go = (time) => update({ time: nearest(overview, time), hasTakenOver: true });

  function slid({ target }) {
    const time = Number(target.value);
    go(Math.abs(time - now) < PULL_OF_NOW * (last - first) ? null : new Date(time).toISOString());
  }

  function pressed(event) {
    if (!STEPS[event.key]) return;
    event.preventDefault();
    const at = times.indexOf(state.time ?? overview.time) + STEPS[event.key];
    go(times[Math.max(0, Math.min(times.length - 1, at))]);
  }

  const share = last > first ? (now - first) / (last - first) : 1;
  return [
    h("span.end", null, when(first)),
    h(
      "div.track",
      { style: `--now: ${share}` },
      h("span.now", { "aria-hidden": true }, "now"),
      h("input", {
        type: "range",
        min: first,
        max: last,
        step: 1_000,
        value: Date.parse(shown),
        "aria-label": "Time shown on the map",
        "aria-valuetext": state.time ? when(shown) : "now",
        oninput: slid,
        onkeydown: pressed,
      }),
    ),
    h("span.end", null, last > now ? when(last) : "no forecast"),
    h("button", { disabled: !state.time, onclick: () => go(null) }, "Back to now"),
  ];
}
