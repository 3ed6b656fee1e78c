// The demo's story: a button for each thing that can go wrong, and what to watch for.

import { post, whyNot } from "../api.js";
import { h } from "../dom.js";
import { selectionOf, sensorNamed } from "../selection.js";
import { state, update } from "../state.js";

let followed = null;

const latest = () => state.story.chapters.find(({ name }) => name === state.story.latest);

/** Turn the console to each new chapter, unless the viewer is looking at something of their own. */
export function followStory() {
  if (!state.story || !state.overview || state.story.latest === followed) return;
  followed = state.story.latest;
  if (state.hasTakenOver) return;
  const { sensor, layer } = latest();
  update({ layer, time: null, alarm: null, selection: selectionOf(sensorNamed(sensor), { sensor }) });
}

async function ask(path, body, changes) {
  try {
    update({ story: await post(`demo/${path}`, body), ...changes?.() });
  } catch (error) {
    update({ notice: whyNot(error) });
  }
}

function setOff(name) {
  ask(`story/${name}`, {}, () => {
    [followed, location.hash] = [null, "map"];
    return { hasTakenOver: false };
  });
}

export function story() {
  if (!state.story) return null;
  const { chapters, is_paused: isPaused } = state.story;
  const button = ({ name, title, is_on: isOn }) => h("button", { key: name, "aria-pressed": isOn, onclick: () => setOff(name) }, title);
  return [
    h(
      "div.chapters",
      null,
      h("span.label", null, "Simulated town"),
      chapters.map(button),
      h("button.quiet", { key: "pause", onclick: () => ask("pause", { is_paused: !isPaused }) }, isPaused ? "Play" : "Pause"),
    ),
    h("p", { "aria-live": "polite" }, h("strong", null, latest().happening), " ", latest().watch),
  ];
}
