// A what-if: what is asked, running it, and where the answer says that it hurts.

import { post, request, url, whyNot } from "../api.js";
import { state, update } from "../state.js";

export const LONGEST = 336; // hours that a scenario may have
export const AFTERMATH = 24; // hours for which the network is followed once it is over
export const HARMS = [
  { key: "no_supply", title: "no supply", severity: "high" },
  { key: "pressure_low", title: "low pressure", severity: "medium" },
  { key: "chlorine_low", title: "low chlorine", severity: "low" },
];
const POLL = 400; // ms

// By the scenario's action: how it is offered, and the answer's title.
export const EVENTS = {
  shut_source: ["is shut down", (name) => `${name} shut`],
  shut_tank: ["is taken out of service", (name) => `Tank ${name} out`],
  shut_pump: ["stops", (name) => `Pump ${name} stopped`],
  close: ["is shut", (name) => `${name} shut`],
  burst: ["bursts", (name) => `Burst at ${name}`],
  fire_flow: ["feeds a hydrant", (name) => `Hydrant at ${name}`],
};
const BY_KIND = {
  source: ["shut_source"],
  tank: ["shut_tank"],
  pump: ["shut_pump"],
  valve: ["close"],
  pipe: ["close", "burst"],
  junction: ["burst", "fire_flow"],
};

let asked = { place: null, type: null, at: "0", hours: "24", flow: 20 }; // L/s
export const eventsAt = (place) => BY_KIND[state.network.kindOf(place)];
export const hasFlow = (type) => type === "burst" || type === "fire_flow";
export const isRunning = () => ["queued", "running"].includes(state.run?.status);

export function order() {
  const place = asked.place ?? { on: "node", element: state.network.sources[0] ?? state.network.landmarks[0] };
  const events = eventsAt(place);
  return { ...asked, place, type: events.includes(asked.type) ? asked.type : events[0] };
}

export function revise(changes) {
  asked = { ...asked, ...changes };
  update();
}

export const aimAt = ({ on, element }) => revise({ place: { on, element } });

/** Run a diagnosis's explanation for a day from now. */
export async function tryOut(type, element, size) {
  if (isRunning()) await cancel();
  revise({ place: { on: "link", element }, type, at: "0", hours: "24", ...(hasFlow(type) && { flow: size }) });
  location.hash = "what-if";
  run({ isDiagnosed: true });
}

export async function run({ isDiagnosed = false } = {}) {
  const { place, type, at, hours, flow } = order();
  const title = `${EVENTS[type][1](place.element)} for ${Number(hours)} h`;
  const ordered = { title, at: Number(at), hours: Number(hours), isDiagnosed };
  const element = type === "burst" && place.on === "link" ? `pipe ${place.element}` : place.element;
  const action = { type, element, at: `${ordered.at}h`, for: `${ordered.hours}h`, ...(hasFlow(type) && { flow: `${flow} L/s` }) };
  const scenario = { name: title, hours: Math.min(ordered.at + ordered.hours + AFTERMATH, LONGEST), action: [action] };
  const report = (news) => state.run.ordered === ordered && update({ run: { ...news, ordered } }); // unless another has begun
  update({ run: { status: "queued", progress: 0, ordered } });
  try {
    report(await post(url("scenarios"), scenario));
    while (isRunning() && state.run.ordered === ordered) {
      const { id } = state.run;
      await new Promise((resolve) => setTimeout(resolve, POLL));
      report(await request(url(`scenarios/${id}`)));
    }
  } catch (error) {
    report({ status: "failed", error: whyNot(error) });
  }
}

export const cancel = () =>
  request(url(`scenarios/${state.run.id}`), { method: "DELETE" }).catch((error) => update({ notice: whyNot(error) }));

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
