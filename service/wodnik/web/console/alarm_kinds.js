// How alarms look and what they are called. A kind that is not listed here is shown by its name.

import { h } from "./dom.js";
import { sentence } from "./format.js";

// Shape and number tell the severity without the colour.
export const SEVERITIES = {
  high: { rank: 1, shape: "M-8-8h16v16h-16z" },
  medium: { rank: 2, shape: "M0-11l10.5 18.5h-21z" },
  low: { rank: 3, shape: "M0-10l10 10-10 10-10-10z" },
};

const KINDS = {
  chlorine_low: ["Low chlorine", "chlorine", "Check the dosing upstream, and have a sample taken in the area."],
  thm_high: ["High THM", "thm", "Look at the age of the water there, and have a sample taken."],
  pressure_low: ["Low pressure", "pressure", "Check the pumps, valves and tanks that feed the zone."],
  pressure_high: ["High pressure", "pressure", "Check the zone's reducing valves and pumps."],
  no_supply: ["No supply", "pressure", "Look for a shut valve, a stopped pump or an empty tank."],
  tank_low: ["Low tank", "pressure", "Check its inflow, and see in the forecast how long it lasts."],
  tank_high: ["High tank", "pressure", "Check its inlet valve and the pumps that fill it."],
  deviation: ["Deviation from the model", "deviation", "Look for a burst, or a valve or pump that has changed. Then doubt the sensor."],
  burst: ["Burst or leak", "deviation", "Ask whether a hydrant is open or a large customer is drawing. If not, send a crew to listen."],
  recalibrate: ["Model needs calibrating", "deviation", "Tell the modeller. Until then, trust the twin less near these sensors."],
  service_fault: ["Fault in the service", null, "Tell whoever runs Wodnik. The network itself may be well."],
  sensor_fault: ["Sensor fault", null, "Have the instrument checked. The twin does without it meanwhile."],
  sensor_silent: ["Sensor silent", null, "Check its power and its link. Readings that come late are still used."],
  model_failed: ["Model has no solution", null, "Check the statuses of pumps and valves, and the service's log."],
};

export function kindOf(alarm) {
  const kind = alarm.kind.replace(/^predicted_/, "");
  const [title, layer, advice] = Object.hasOwn(KINDS, kind) ? KINDS[kind] : [sentence(kind)];
  return { title: alarm.expected ? `${title} expected` : title, layer, advice };
}

export const isStanding = (alarm) => !alarm.cleared && !alarm.shelved_until;
export const needsAcknowledging = (alarm) => !alarm.acknowledged && !alarm.withdrawn && !(alarm.expected && alarm.cleared);

/** A prediction is hollow, and what has cleared or is shelved is grey. */
export function badge(alarm) {
  const { rank, shape } = SEVERITIES[alarm.severity];
  const look = !isStanding(alarm) ? "past" : alarm.expected ? "ahead" : "";
  return h(
    "svg.badge",
    { class: `${alarm.severity} ${look}`, viewBox: "-12 -12 24 24", role: "img", "aria-label": `${alarm.severity} severity` },
    h("path", { d: shape }),
    h("text", { y: alarm.severity === "medium" ? 5 : 4 }, rank),
  );
}
