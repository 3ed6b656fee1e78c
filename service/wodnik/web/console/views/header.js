// Whether the network is well, and whether the page can be believed.

import { badge, isStanding, needsAcknowledging, SEVERITIES } from "../alarm_kinds.js";
import { h } from "../dom.js";
import { clock, counted, date, duration, system, when, zoneName } from "../format.js";
import { state, update } from "../state.js";
import { theme } from "../theme.js";
import { mustSignIn, signOut } from "./sign_in.js";
import { choices } from "./widgets.js";

export const VIEWS = { map: "Map", alarms: "Alarm log", tanks: "Tanks and zones", sensors: "Sensors", "what-if": "What if" };

/** Return why what is shown is not the network as it is now, or null if it is. */
export function staleness() {
  const { status, overview, sensors, lostAt, failure } = state;
  const frozen = overview ? ` What you see is from ${when(overview.time)}.` : "";
  if (lostAt) return ["Connection lost", `Wodnik has not answered for ${duration(Date.now() - lostAt)}.${frozen} Trying again.`];
  if (!status?.time) return null;
  if (failure) return ["Not updating", `${failure}${frozen}`];
  if (!status.is_current) {
    const behind = duration(Date.parse(status.clock) - Date.parse(status.time));
    return ["Stale data", `The twin's last step was ${behind} ago.${frozen}`];
  }
  if (!status.broker_connected) return ["No telemetry", "The MQTT broker cannot be reached. The model is running on without readings."];
  if (sensors.length && sensors.every(({ health }) => health === "overdue" || health === "silent")) {
    const [stepped, interval] = [Date.parse(status.time), 1000 * status.interval];
    if (Date.parse(status.last_reading) > stepped - interval) {
      return ["First readings", `Readings have come in. They count from the next step, just after ${when(new Date(stepped + interval).toISOString())}.`];
    }
    return ["No telemetry", "No sensor is reporting. The model is running on without readings."];
  }
  return null;
}

export function condition() {
  if (staleness()) return { text: "State unknown", look: "unknown" };
  if (mustSignIn()) return { text: "Signed out", look: "unknown" };
  if (!state.overview) return { text: "Starting", look: "" };
  const standing = state.alarms.filter(isStanding);
  const [real, ahead] = [standing.filter((a) => !a.expected), standing.filter((a) => a.expected)];
  const shelved = state.alarms.filter((a) => a.shelved_until && !a.cleared);
  const gravest = (real.length ? real : ahead).toSorted((a, b) => SEVERITIES[a.severity].rank - SEVERITIES[b.severity].rank)[0];
  const more = state.alarmTotal > state.alarms.length && isStanding(state.alarms.at(-1)) ? "Over " : "";
  const parts = [
    real.length ? more + counted(real.length, "alarm") : "No alarms",
    ahead.length && `${ahead.length} expected`,
    shelved.length && `${shelved.length} shelved`,
  ];
  const look = real.length ? `${gravest.severity} ${real.some(needsAcknowledging) ? "unseen" : ""}` : "";
  return { text: parts.filter(Boolean).join(" · "), look, gravest };
}

export function header() {
  const { status, view } = state;
  const { text, look, gravest } = condition();
  const brand = h("h1", null, h("img", { src: "console/icon.svg", alt: "Wodnik" }), status?.site ?? "Wodnik");
  const pill = h("a.condition", { class: look, href: "#map", role: "status" }, gravest && badge(gravest), text);
  if (!state.overview) return [brand, pill];
  const tab = ([name, title]) => h("a", { href: `#${name}`, "aria-current": name === view ? "page" : null }, title);
  const unit = (units, title) => ({ title, isChosen: system() === units, choose: () => update({ units }) });
  const other = theme() === "dark" ? "light" : "dark";
  return [
    brand,
    pill,
    h("nav", null, Object.entries(VIEWS).map(tab)),
    h("p.clock", { title: status.timezone }, h("strong", null, clock(status.clock)), h("span.faint", null, `${date(status.clock)}, ${zoneName(status.clock)}`)),
    choices("Units", [unit("metric", "Metric"), unit("us", "US")]),
    h("button.theme", { "aria-label": `Use the ${other} theme`, title: `Use the ${other} theme`, onclick: () => update({ theme: other }) }),
    signOut(),
  ];
}

export function banner() {
  const stale = staleness();
  if (stale) return h("p.stale", null, h("strong", null, stale[0]), h("span", { "aria-live": "off" }, stale[1]));
  if (!state.status) return null;
  if (!state.overview) return h("p.waiting", null, "The twin is starting. It fills the pipes with water first, which can take a minute.");
  return state.notice && h("p.notice", null, state.notice, h("button", { onclick: () => update({ notice: null }) }, "Dismiss"));
}
