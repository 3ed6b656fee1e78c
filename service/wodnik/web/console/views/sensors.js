// Each sensor's health, and how well the model fits it.

import { url } from "../api.js";
import { h } from "../dom.js";
import { amount, asDifference, GAP, number, sentence, unitOfSensor, when } from "../format.js";
import { select } from "../selection.js";
import { state } from "../state.js";
import { uploadButton, uploadNews } from "./upload.js";
import { csvLink, flagged, heading, table } from "./widgets.js";

// Worst first
const HEALTHS = ["set_aside", "silent", "out_of_tolerance", "overdue", "not_compared", "ok"];
const SHARES = ["bias", "variance", "covariance"];

export function healthOf({ health, set_aside: why, last_heard: heard }) {
  const texts = {
    ok: "Sensor OK",
    set_aside: `Set aside: ${why?.replaceAll("_", " ")}`,
    silent: heard ? `Silent since ${when(heard)}` : "Never heard",
    overdue: heard ? `Last heard ${when(heard)}` : "Not heard yet",
  };
  return flagged(texts[health] ?? sentence(health), !["ok", "not_compared"].includes(health));
}

export function reading(sensor, value) {
  if (sensor.quantity !== "status" || value === null) return amount(value, unitOfSensor(sensor.tag));
  return (state.network.kindOf(sensor) === "pump" ? ["off", "running"] : ["shut", "open"])[Number(value >= 0.5)];
}

export function measuredOf(sensor) {
  const text = reading(sensor, sensor.measured);
  return sensor.set_aside && sensor.measured !== null ? h("s", { title: "set aside" }, text) : text;
}

/** The band is the tolerance, and the track twice that. */
function residual({ tag, quantity, residual: value, tolerance, set_aside: isAside }) {
  if (value === null || isAside || quantity === "status") return GAP;
  const share = Math.max(-2, Math.min(2, value / tolerance));
  const unit = asDifference(unitOfSensor(tag));
  const gauge = h("span.gauge", { class: Math.abs(share) > 1 ? "abnormal" : null, style: `--at: ${share}`, title: `tolerance ±${amount(tolerance, unit)}` });
  return [number(value, unit, { signed: true }), gauge];
}

function shares(sensor) {
  if (sensor.verdict === null) return GAP;
  const said = SHARES.map((name) => `${name} ${sensor[`${name}_share`].toFixed(2)}`).join(", ");
  const parts = SHARES.map((name) => h("span", { class: name, style: `flex: ${sensor[`${name}_share`] * 100}` }));
  return h("span.shares", { role: "img", "aria-label": said, title: said }, parts);
}

const COLUMNS = [
  ["Sensor", ({ tag, quantity, element, role }) => [tag, h("small", null, `${quantity} at ${element}, ${role}`)]],
  ["Health", healthOf],
  ["Measured", measuredOf, "number"],
  ["Modelled", (sensor) => reading(sensor, sensor.modelled), "number"],
  ["Residual", residual, "number"],
  ["Theil shares", shares],
  ["Verdict", ({ verdict }) => (verdict ? flagged(sentence(verdict), verdict === "systematic") : h("span.faint", null, "Too few readings")), "prose"],
];

export function sensorHealth() {
  const order = ({ health, role }) => 2 * Math.min(HEALTHS.indexOf(health), HEALTHS.indexOf("not_compared")) + (role === "input");
  const key = h("span.key", null, SHARES.map((name) => [h("span.shares", null, h("span", { class: name })), name]));
  return [
    heading("Sensors", "Theil's shares split each one's error over the last 7 days.", key, uploadButton(), csvLink(url("sensors", { format: "csv" }))),
    uploadNews(),
    h(
      "div.scroll",
      { key: "sensors" },
      table(COLUMNS, state.sensors.toSorted((a, b) => order(a) - order(b)), {
        key: ({ tag }) => tag,
        isChosen: ({ tag }) => tag === state.selection?.sensor,
        choose: (sensor) => select(sensor, { sensor: sensor.tag }),
      }),
    ),
  ];
}
