// What an operator does with an alarm.

import { kindOf } from "../alarm_kinds.js";
import { post, url, whyNot } from "../api.js";
import { forget } from "../live.js";
import { goTo } from "../map/canvas.js";
import { anchorOf, placesOf, searchArea } from "../map/scene.js";
import { selectionOf } from "../selection.js";
import { state, update } from "../state.js";

/** Select its place, and on the map show what it is about, at the time that it is about. */
export function look(alarm, { onMap = true } = {}) {
  const places = placesOf(alarm);
  const about = anchorOf(alarm);
  const changes = { alarm: alarm.id, hasTakenOver: true };
  if (!about) return update(changes);
  const { layer } = kindOf(alarm);
  changes.selection = alarm.kind === "burst" ? selectionOf({ on: "zone", element: alarm.subject }) : selectionOf(about, { sensor: about.tag, quantity: layer });
  if (!onMap) return update(changes);
  const search = searchArea(alarm);
  goTo([about, ...(search.length ? search : places), alarm.suspect_place].filter(Boolean));
  location.hash = "map";
  const time = (alarm.expected && !alarm.cleared && state.overview.times.find((later) => later >= alarm.expected)) || null;
  update({ ...changes, time, layer: layer in state.network.layers ? layer : state.layer });
}

export async function send(alarm, action, body) {
  await post(url(`alarms/${alarm.id}/${action}`), body);
  forget();
  update({ ...(body.who && { who: body.who }), dialog: null, notice: null });
}

/** One click does it once the operator's name is known. Shelving always asks for how long. */
export function act(alarm, action) {
  const signature = state.session.name ? {} : state.who && { who: state.who };
  if (!signature || action === "shelve") return update({ dialog: { alarm, action } });
  send(alarm, action, signature).catch((error) => update({ notice: `Could not ${action} the alarm. ${whyNot(error)}` }));
}
