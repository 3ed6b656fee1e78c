// Every alarm of the last days, and the audit trail of the chosen one.

import { badge, kindOf } from "../alarm_kinds.js";
import { url } from "../api.js";
import { h } from "../dom.js";
import { counted, duration, GAP, sentence, when, withLocalTimes } from "../format.js";
import { LOG_DAYS, logStart } from "../live.js";
import { state } from "../state.js";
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

export function alarmLog() {
  const { history, trail } = state;
  const shown = history.length > MOST_ROWS ? `; the newest ${MOST_ROWS} are listed` : "";
  const options = { key: ({ id }) => id, isChosen: ({ id }) => id === state.alarm, choose: (alarm) => look(alarm, { onMap: false }) };
  return [
    heading("Alarm log", `${counted(history.length, "alarm")} in the last ${LOG_DAYS} days${shown}`, csvLink(url("alarms", { since: logStart(), format: "csv" }))),
    history.length > 0 && h("div.scroll", { key: "log" }, table(ALARMS, history.slice(0, MOST_ROWS), options)),
    trail?.of === state.alarm &&
      trail && [
        heading("Audit trail", "of the chosen alarm", csvLink(url(`alarms/${trail.of}/trail`, { format: "csv" }))),
        h("div.scroll", { key: "trail" }, table(EVENTS, trail.events, { key: () => "" })),
      ],
  ];
}
