// The selected element: measured against modelled, with the tolerance and the forecast.

import { url } from "../api.js";
import { band, chart, line } from "../chart.js";
import { h } from "../dom.js";
import { amount, asDifference, converted, HOUR, sentence, unitOf, unitOfSensor } from "../format.js";
import { LAYERS } from "../map/colouring.js";
import { chartsOf, select, sensorNamed, seriesQuery } from "../selection.js";
import { state } from "../state.js";
import { healthOf, measuredOf, reading } from "./sensors.js";
import { choices, csvLink, heading } from "./widgets.js";

const titleOf = (quantity) => LAYERS[quantity] ?? sentence(quantity);

export function detail() {
  const { selection, network } = state;
  const card = (...parts) => h("section.card.detail", { key: "detail", "aria-label": "Selection" }, parts);
  if (!selection) return card(h("p.empty", null, "Pick anything on the map, or an alarm, to see its past and its forecast."));

  const [path, query] = seriesQuery();
  const rows = state.series?.of === JSON.stringify([path, query]) ? state.series.rows : null;
  const sensor = sensorNamed(selection.sensor);
  const unit = sensor ? unitOfSensor(sensor.tag) : unitOf(selection.quantity);
  const kind = network.kindOf(selection);
  const name = kind === "zone" ? sentence(selection.element) : `${sentence(kind)} ${selection.element}`;
  const bore = ["pipe", "valve"].includes(kind) && amount(network.links.diameter[network.number.link.get(selection.element)], unitOf("diameter"));
  const charts = chartsOf(selection);
  const tabs = charts.map((one) => ({
    title: charts.some((other) => other !== one && other.quantity === one.quantity) ? one.sensor : titleOf(one.quantity),
    isChosen: one.sensor === selection.sensor && one.quantity === selection.quantity,
    choose: () => select(selection, one),
  }));
  const pair = (title, value) => h("span", null, h("span.faint", null, title), h("strong", null, value));
  const last = rows?.findLast((row) => row.time <= state.overview.time);
  return card(
    heading(name, sensor?.tag ?? (kind === "zone" ? "unmetered demand" : bore), csvLink(url(path, { ...query, format: "csv" }))),
    tabs.length > 1 && choices("Chart", tabs),
    h(
      "p.readout",
      { key: "readout" },
      sensor
        ? [pair("Measured", measuredOf(sensor)), pair("Modelled", reading(sensor, sensor.modelled)), healthOf(sensor)]
        : [kind === "zone" && pair("By the balance", amount(last?.measured, unit)), pair("Modelled", amount(last?.modelled, unit))],
    ),
    chart(`${titleOf(selection.quantity)} at ${name} against time`, [rows, state.time], () => plot(rows ?? [], unit, limitsOf(selection, sensor))),
  );
}

/** Return the limit that matters most for this quantity, in the units shown. */
function limitsOf(selection, sensor) {
  const { network } = state;
  const { quantity } = selection;
  const { low, high } = network.layers[quantity] ?? {};
  const isBound = quantity !== "pressure" || (!sensor && network.nodes.has_customers[network.number.node.get(selection.element)]);
  const limit = low ?? high ?? null;
  const isInSameUnit = !sensor || unitOfSensor(sensor.tag).name === unitOf(quantity)?.name;
  return limit !== null && isBound && isInSameUnit ? [converted(limit, unitOf(quantity))] : [];
}

function plot(rows, unit, limits) {
  const x = rows.map((row) => Date.parse(row.time));
  const column = (pick, as = unit) => rows.map((row) => converted(pick(row), as));
  // The rows may be a step newer than the overview.
  const stepped = x.findLast((_, i) => (rows[i].modelled ?? rows[i].measured) !== null) ?? 0;
  const [now, modelled] = [Math.max(Date.parse(state.overview.time), stepped), column((row) => row.modelled)];
  const forecast = column((row) => row.forecast);
  const joint = x.findLastIndex((time) => time <= now);
  if (forecast[joint + 1] != null && joint >= 0) forecast[joint] = modelled[joint];
  const span = [Math.min(x[0] ?? now, now - HOUR), Math.max(x.at(-1) ?? now, now)];
  return {
    unit,
    span,
    limits,
    shaded: [now, span[1]],
    caption: "forecast",
    cursor: state.time && Date.parse(state.time),
    traces: [
      band("tolerance", x, modelled, column((row) => row.tolerance, asDifference(unit))),
      line("modelled", x, modelled, unit, { ink: "modelled" }),
      { ...line("forecast", x, forecast, unit, { ink: "modelled", dash: "dot" }), showlegend: false },
      line("measured", x, column((row) => (row.set_aside ? null : row.measured)), unit, { ink: "ink", width: 1.2 }),
      line("set aside", x, column((row) => (row.set_aside ? row.measured : null)), unit, { ink: "abnormal", symbol: "x-thin" }),
    ],
  };
}
