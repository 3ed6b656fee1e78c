// A source shutdown: what is asked, running it, and where the answer says that it hurts.

import { post, request, url, whyNot } from "../api.js";
import { state, update } from "../state.js";

export const LONGEST = 336; // hours that a scenario may have
export const AFTERMATH = 24; // hours for which the network is followed once the source is back
export const HARMS = [
  { key: "no_supply", title: "no supply", severity: "high" },
  { key: "pressure_low", title: "low pressure", severity: "medium" },
  { key: "chlorine_low", title: "low chlorine", severity: "low" },
];
const POLL = 400; // ms

let asked = { source: null, at: "0", hours: "24" };
export const order = () => ({ ...asked, source: asked.source ?? state.network.sources[0] });
export const isRunning = () => ["queued", "running"].includes(state.run?.status);

export function revise(changes) {
  asked = { ...asked, ...changes };
  update();
}

export async function run() {
  const { source, at, hours } = order();
  const ordered = { source, at: Number(at), hours: Number(hours) };
  const action = { type: "shut_source", element: source, at: `${ordered.at}h`, for: `${ordered.hours}h` };
  const scenario = { name: `Shut ${source}`, hours: Math.min(ordered.at + ordered.hours + AFTERMATH, LONGEST), action: [action] };
  update({ run: { status: "queued", progress: 0, ordered } });
  try {
    update({ run: { ...(await post(url("scenarios"), scenario)), ordered } });
    while (isRunning()) {
      await new Promise((resolve) => setTimeout(resolve, POLL));
      update({ run: { ...(await request(url(`scenarios/${state.run.id}`))), ordered } });
    }
  } catch (error) {
    update({ run: { status: "failed", error: whyNot(error), ordered } });
  }
}

export function cancel() {
  request(url(`scenarios/${state.run.id}`), { method: "DELETE" }).catch((error) => update({ notice: whyNot(error) }));
}

export const nodesWith = (findings, key) => findings[key].flatMap((area) => area.nodes);

/** Return them in the shape of alarms, gravest first, without what the baseline has too. */
export function harmedAreas() {
  const summary = state.run?.summary;
  if (!summary) return [];
  return HARMS.map(({ key, severity }) => {
    const usual = new Set(nodesWith(summary.baseline, key));
    return { severity, nodes: nodesWith(summary, key).filter((node) => !usual.has(node)), links: [], sensors: [] };
  });
}
