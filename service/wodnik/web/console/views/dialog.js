// Ask for what the audit trail needs.

import { kindOf } from "../alarm_kinds.js";
import { whyNot } from "../api.js";
import { h, render } from "../dom.js";
import { sentence } from "../format.js";
import { state, update } from "../state.js";
import { send } from "./alarm_actions.js";

const LENGTHS = ["30 min", "1 h", "4 h", "8 h", "24 h"];

export function drawDialog(element) {
  const { dialog } = state;
  render(element, dialog && form(dialog));
  element.onclose = () => element.open || update({ dialog: null });
  if (dialog && !element.open) {
    element.showModal();
    if (!state.session.name) element.querySelector("[name=who]").value = state.who ?? "";
  }
  if (!dialog && element.open) element.close();
}

function form({ alarm, action, error }) {
  function submitted(event) {
    event.preventDefault();
    const body = Object.fromEntries(new FormData(event.target));
    if (!alarm) return update({ who: body.who, dialog: null });
    send(alarm, action, body).catch((refusal) => update({ dialog: { alarm, action, error: whyNot(refusal) } }));
  }

  const field = (title, control) => h("label", { key: title }, title, control);
  return h(
    "form",
    { onsubmit: submitted },
    h("h2", null, alarm ? `${sentence(action)}: ${kindOf(alarm).title}, ${alarm.subject}` : "Who is at the desk?"),
    action === "shelve" && [
      h("p.faint", null, "Until then, alarms of this kind at this place are kept off the map and out of the count."),
      field("For", h("select", { name: "for" }, LENGTHS.map((length) => h("option", { selected: length === "1 h" }, length)))),
    ],
    !state.session.name && field("Your name", h("input", { name: "who", required: true, maxlength: 100 })),
    alarm && field("Note", h("input", { name: "note", maxlength: 1_000, placeholder: "optional" })),
    error && h("p.flag", { key: "error", role: "alert" }, error),
    h(
      "div.actions",
      null,
      h("button", { type: "button", onclick: () => update({ dialog: null }) }, "Cancel"),
      h("button.primary", null, sentence(action)),
    ),
  );
}
