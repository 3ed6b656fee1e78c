// Parts that several views share.

import { h } from "../dom.js";

/** A row of buttons, of which one is chosen. */
export function choices(label, options) {
  const button = ({ title, isChosen, whyNot, choose }) =>
    h("button", { "aria-pressed": isChosen, disabled: Boolean(whyNot), title: whyNot, onclick: choose }, title);
  return h("div.choices", { key: label, role: "group", "aria-label": label }, options.map(button));
}

export const csvLink = (href) => h("a.button.quiet", { href, download: true, title: "Export as CSV" }, "CSV");

export const heading = (title, note, ...tools) =>
  h("div.heading", { key: title }, h("h2", null, title), h("p.faint", null, note), tools);

/** A column is [heading, cell of a row, class]. The first cell is the row's button. */
export function table(columns, rows, { key, isChosen, choose }) {
  const cell = (row) => ([, content, look], i) =>
    h("td", { class: look }, i || !choose ? content(row) : h("button.link", null, content(row)));
  const line = (row) =>
    h("tr", { key: key(row), class: isChosen?.(row) ? "chosen" : null, onclick: choose && (() => choose(row)) }, columns.map(cell(row)));
  return h(
    "table",
    { class: choose ? "pickable" : null },
    h("thead", null, h("tr", null, columns.map(([title, , look]) => h("th", { scope: "col", class: look }, title)))),
    h("tbody", null, rows.map(line)),
  );
}

/** Text that is marked, by more than its colour, if it needs attention. */
export const flagged = (text, isAbnormal) => h("span", { class: isAbnormal ? "flag" : null }, text);
