// Every alarm of the last days, and the audit trail: the chosen one's, or what people have done.

import { badge, kindOf } from "../alarm_kinds.js";
import { url } from "../api.js";
import { h } from "../dom.js";
import { counted, duration, GAP, sentence, when, withLocalTimes } from "../format.js";
import { LOG_DAYS, logStart } from "../live.js";
import { state, update } from "../state.js";
import { look } from "./alarm_actions.js";
import { standingOf } from "./alarm_list.js";
import { csvLink, heading, table } from "./widgets.js";

const MOST_ROWS = 500;
const lasted = ({ raised, cleared }) => duration(Date.parse(cleared ?? state.overview.time) - Date.parse(raised));

const ALARMS = [
  ["Alarm", (alarm) => [badge(alarm), kindOf(alarm).title]],
  ["Where", (alarm) => alarm.subject],
  ["Raised", (alarm) => when(alarm.raised)],
  ["For", lasted],
  ["State", standingOf, "prose"],
  ["Suspect", (alarm) => alarm.suspect ?? GAP],
];
const EVENTS = [
  ["Time", (event) => when(event.time)],
  ["What", (event) => sentence(event.action)],
  ["By", (event) => event.who ?? "the twin"],
  ["Note", (event) => withLocalTimes(event.note), "prose"],
];
const DEEDS = EVENTS.toSpliced(2, 0, ["Alarm", (event) => (event.alarm ? `${kindOf(event).title}, ${event.subject}` : GAP), "prose"]);

export function alarmLog() {
  const { history, trail } = state;
  const shown = history.length > MOST_ROWS ? `; the newest ${MOST_ROWS} are listed` : "";
  const options = { key: ({ id }) => id, isChosen: ({ id }) => id === state.alarm, choose: (alarm) => look(alarm, { onMap: false }) };
  return [
    heading("Alarm log", `${counted(history.length, "alarm")} in the last ${LOG_DAYS} days${shown}`, csvLink(url("alarms", { since: logStart(), format: "csv" }))),
    history.length > 0 && h("div.scroll", { key: "log" }, table(ALARMS, history.slice(0, MOST_ROWS), options)),
    trail?.of === state.alarm && trail && audit(trail),
  ];
}

function audit({ of: alarm, events }) {
  const all = h("button.quiet", { onclick: () => update({ alarm: null }) }, "Show all");
  const link = csvLink(url(alarm ? `alarms/${alarm}/trail` : "trail", { format: "csv" }));
  const none = "No one has acknowledged, shelved, run or uploaded anything yet.";
  return [
    heading("Audit trail", alarm ? "of the chosen alarm" : events.length ? "what people have done lately" : none, alarm && all, link),
    events.length > 0 && h("div.scroll", { key: "trail" }, table(alarm ? EVENTS : DEEDS, events, { key: () => "" })),
  ];
}
