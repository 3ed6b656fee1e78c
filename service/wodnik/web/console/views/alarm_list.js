// The alarms that want an operator, gravest first.

import { badge, isStanding, kindOf, needsAcknowledging } from "../alarm_kinds.js";
import { h } from "../dom.js";
import { when, withLocalTimes } from "../format.js";
import { mayOperate, state, update } from "../state.js";
import { act, look } from "./alarm_actions.js";
import { diagnosis } from "./diagnosis.js";
import { staleness } from "./header.js";
import { heading } from "./widgets.js";

export function standingOf(alarm) {
  const ending = alarm.withdrawn ? "withdrawn" : alarm.expected ? "came about" : "cleared";
  return [
    alarm.cleared ? `${ending} ${when(alarm.cleared)}` : alarm.expected ? `at about ${when(alarm.expected)}` : `since ${when(alarm.raised)}`,
    alarm.in_doubt && !alarm.cleared && "not in the latest forecast",
    alarm.found_late && "found late",
    alarm.shelved_until && `shelved until ${when(alarm.shelved_until)}`,
    alarm.acknowledged && "acknowledged",
  ]
    .filter(Boolean)
    .join(" · ");
}

function card(alarm) {
  const { title, advice } = kindOf(alarm);
  const isOpen = state.alarm === alarm.id;
  const button = (text, action) => mayOperate() && h("button", { key: action, onclick: () => act(alarm, action) }, text);
  return h(
    "li.alarm",
    { key: alarm.id, class: `${isStanding(alarm) ? alarm.severity : "past"} ${needsAcknowledging(alarm) ? "unseen" : ""}` },
    h(
      "button.summary",
      { "aria-expanded": isOpen, onclick: () => (isOpen ? update({ alarm: null }) : look(alarm)) },
      badge(alarm),
      h("span.what", null, title),
      h("span.where", null, `${alarm.subject} · ${standingOf(alarm)}`),
    ),
    needsAcknowledging(alarm) && button("Acknowledge", "acknowledge"),
    isOpen &&
      h(
        "div.more",
        null,
        h("p", null, withLocalTimes(alarm.message)),
        alarm.diagnosis ? diagnosis(alarm) : alarm.suspect && h("p", null, h("strong", null, "Suspect: "), alarm.suspect),
        advice && !alarm.cleared && h("p", null, h("strong", null, "First: "), advice),
        alarm.shelved_until ? button("Unshelve", "unshelve") : button("Shelve…", "shelve"),
      ),
  );
}

export function alarmList() {
  const { alarms, alarmTotal, status, who } = state;
  const unseen = alarms.filter(needsAcknowledging).length;
  const horizon = state.overview.times.at(-1);
  const ahead = status.forecast_made ? `None is expected up to ${when(horizon)}.` : "There is no forecast.";
  const calm = staleness() ? "No alarms are known. See the notice above." : `Nothing is in alarm. ${ahead}`;
  const name = h("button.quiet", { title: "Change who signs", onclick: () => update({ dialog: { action: "save" } }) }, who);
  return h(
    "section.card.alarms",
    { key: "alarms", "aria-label": "Alarms" },
    heading("Alarms", unseen ? `${unseen} to acknowledge` : "", who && !state.session.name && name),
    alarms.length ? h("ul", null, alarms.map(card)) : h("p.empty", null, calm),
    alarmTotal > alarms.length && h("a.rest", { href: "#alarms" }, `${alarmTotal - alarms.length} more are in the log`),
  );
}
