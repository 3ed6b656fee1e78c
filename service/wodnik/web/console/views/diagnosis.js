// What best explains an alarm, the runners-up, and for each a way to its place and to a what-if.

import { h } from "../dom.js";
import { amount, asDifference, unitOf, unitOfSensor } from "../format.js";
import { goTo } from "../map/canvas.js";
import { select } from "../selection.js";
import { mayOperate } from "../state.js";
import { tryOut } from "./what_if_order.js";

const CAUSES = {
  leak: ({ element, size }) => `Leak of ${amount(size, unitOf("flow"))} near pipe ${element}`,
  shut: ({ element }) => `${element} is shut`,
  throttled: ({ element }) => `${element} is throttled`,
  pump: ({ element }) => `Pump ${element} is off its curve`,
  sensor({ element, size, place, hourly }) {
    if (!place) return `${element} is wrong`;
    const error = amount(Math.abs(size), asDifference(unitOfSensor(element)));
    if (hourly) return `${element} drifts ${size > 0 ? "up" : "down"} by ${error} an hour`;
    return `${element} reads ${error} too ${size > 0 ? "high" : "low"}`;
  },
};

export const letterOf = (rank) => String.fromCharCode("A".charCodeAt(0) + rank);

function explanation(one, rank) {
  const { cause, element, place, probability, action } = one;
  const text = CAUSES[cause]?.(one) ?? `${cause} at ${element}`;
  function show() {
    goTo([place]);
    location.hash = "map";
    select(place, { sensor: cause === "sensor" ? element : undefined });
  }

  return h(
    "li",
    { key: `${cause} ${element}` },
    h("span.letter", null, letterOf(rank)),
    h("button.link", { disabled: !place, onclick: show }, text),
    h("span.number", null, probability < 0.01 ? "<1 %" : `${Math.min(Math.round(100 * probability), 99)} %`),
    action && mayOperate() && h("button", { "aria-label": `What if: ${text}`, onclick: () => tryOut(action.type, element, one.size) }, "What if"),
  );
}

export function diagnosis({ diagnosis: { summary, conclusive, explanations, area, length } }) {
  if (!explanations.length) return h("p", null, summary);
  const reach = amount(length, unitOf("distance"));
  return h(
    "div.diagnosis",
    { key: "diagnosis" },
    h("p", null, h("strong", null, conclusive ? "Likeliest cause, and runners-up" : summary.split(". ")[0])),
    h("ol", null, explanations.map(explanation)),
    area.length > 0 && h("p", null, h("strong", null, "Search "), `${reach} of main, outlined on the map.`),
  );
}
