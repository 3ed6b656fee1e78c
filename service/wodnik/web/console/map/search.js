// Find a sensor, node or link by any part of its name.

import { h } from "../dom.js";
import { state, update } from "../state.js";
import { goTo, pick } from "./canvas.js";

const MOST_FOUND = 8;
let [text, found, active, isOpen] = ["", [], 0, false];

addEventListener("keydown", (event) => {
  const field = document.getElementById("search");
  if (event.key !== "/" || !field || event.target.matches("input, select") || state.dialog) return;
  event.preventDefault();
  field.select();
});

function matches(wanted) {
  const { nodes, links } = state.network;
  const has = (name) => name.toLowerCase().includes(wanted);
  const elements = (on, ids) => ids.filter(has).map((element) => ({ name: element, on, element }));
  const all = [
    ...state.sensors.filter(({ tag }) => has(tag)).map(({ tag, on, element }) => ({ name: tag, sensor: tag, on, element })),
    ...elements("node", nodes.id),
    ...elements("link", links.id),
  ];
  const isLater = ({ name }) => !name.toLowerCase().startsWith(wanted);
  return all.sort((a, b) => isLater(a) - isLater(b) || a.name.length - b.name.length).slice(0, MOST_FOUND);
}

function typed(event) {
  text = event.target.value;
  [found, active, isOpen] = [text.trim() ? matches(text.trim().toLowerCase()) : [], 0, Boolean(text.trim())];
  update();
}

function choose(match) {
  [text, isOpen] = [match.name, false];
  goTo([match]);
  pick(match, { sensor: match.sensor });
}

function pressed(event) {
  const step = { ArrowDown: 1, ArrowUp: found.length - 1 }[event.key];
  if (step !== undefined && found.length) [active, isOpen] = [(active + step) % found.length, true];
  else if (event.key === "Enter" && found.length) choose(found[active]);
  else if (event.key === "Escape") isOpen = false;
  else return;
  event.preventDefault();
  update();
}

function close() {
  isOpen = false;
  update();
}

export function search() {
  const option = (match, i) =>
    h(
      "li",
      // Before the field loses its focus, which closes the list.
      { id: `found-${i}`, role: "option", "aria-selected": i === active, onpointerdown: () => choose(match) },
      h("span", null, match.name),
      h("span.faint", null, match.sensor ? "sensor" : state.network.kindOf(match)),
    );
  return h(
    "div.search",
    { key: "search" },
    h("input", {
      id: "search",
      type: "search",
      role: "combobox",
      placeholder: "Find a node, pipe or sensor",
      autocomplete: "off",
      "aria-label": "Find a node, pipe or sensor",
      "aria-controls": "found",
      "aria-expanded": isOpen,
      "aria-activedescendant": isOpen && found.length ? `found-${active}` : null,
      value: text,
      oninput: typed,
      onkeydown: pressed,
      onblur: close,
    }),
    isOpen && h("ul", { id: "found", role: "listbox" }, found.length ? found.map(option) : h("li.faint", null, "Nothing has that name.")),
  );
}
