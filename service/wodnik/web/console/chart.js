// Charts against time. Plotly is large, so it is loaded when the first one is needed.

import { h } from "./dom.js";
import { HOUR, hourAndMinute, weekday } from "./format.js";
import { state, update } from "./state.js";
import { colour, theme } from "./theme.js";

const MOST_TICKS = 6;
const drawn = new WeakMap();
let script = null;

/** `build` returns the traces and the rest. It is called only when one of `inputs` is new. */
export function chart(label, inputs, build) {
  return h("div.chart", { key: "chart", role: "img", "aria-label": label, draw });

  function draw(element) {
    if (!window.Plotly) return load();
    const now = [...inputs, theme(), state.units, element.clientWidth, element.clientHeight];
    if (drawn.get(element)?.every((input, i) => input === now[i])) return;
    drawn.set(element, now);
    const { traces, ...rest } = build();
    Plotly.react(element, traces, layout(element, rest), { displayModeBar: false });
  }
}

function load() {
  if (script) return;
  script = Object.assign(document.createElement("script"), { src: "console/plotly.js" });
  script.onload = () => update();
  script.onerror = () => {
    script.remove();
    setTimeout(() => (script = null), 5_000);
  };
  document.head.append(script);
}

/** A null breaks the line, and a value between two nulls is a dot. */
export function line(name, x, y, unit, { ink, dash, width = 1.8, symbol }) {
  const isAlone = (_, i) => (y[i - 1] ?? y[i + 1] ?? null) === null;
  const size = symbol ? 6 : y.map((value, i) => (isAlone(value, i) ? 5 : 0));
  const hasDots = y.some((value, i) => value !== null && isAlone(value, i));
  return {
    name,
    x,
    y,
    showlegend: y.some((value) => value !== null),
    mode: symbol ? "markers" : hasDots ? "lines+markers" : "lines",
    line: { color: colour(ink), dash, width },
    marker: { color: colour(ink), size, symbol, opacity: 1, line: { color: colour(ink), width: symbol ? 1.2 : 0 } },
    text: x.map((time) => `${weekday(time)} ${hourAndMinute(time)}`),
    hovertemplate: `%{text}<br>${name} %{y:,.${unit.decimals}f} ${unit.name}<extra></extra>`,
  };
}

export function band(name, x, middle, halfWidth) {
  const runs = [[]];
  x.forEach((_, i) => (middle[i] === null || halfWidth[i] === null ? runs.push([]) : runs.at(-1).push(i)));
  const outline = (value) =>
    runs.filter((run) => run.length).flatMap((run) => [...run.map((i) => value(i, -1)), ...run.toReversed().map((i) => value(i, 1)), null]);
  return {
    name,
    showlegend: runs.some((run) => run.length),
    x: outline((i) => x[i]),
    y: outline((i, side) => middle[i] + side * halfWidth[i]),
    mode: "none",
    fill: "toself",
    fillcolor: `${colour("modelled")}30`,
    hoverinfo: "skip",
  };
}

function layout(element, { unit, span: [from, to], shaded, caption, cursor, limits = [], fromZero = false }) {
  const axis = { gridcolor: colour("rule"), zeroline: false, fixedrange: true };
  const across = { yref: "paper", y0: 0, y1: 1, layer: "below" };
  const dotted = (ink) => ({ color: colour(ink), width: 1, dash: "dot" });
  return {
    width: element.clientWidth,
    height: element.clientHeight,
    margin: { l: 48, r: 10, t: 26, b: 34 },
    font: { family: getComputedStyle(element).fontFamily, size: 11, color: colour("faint") },
    paper_bgcolor: "transparent",
    plot_bgcolor: "transparent",
    hovermode: "closest",
    dragmode: false,
    showlegend: true,
    legend: { orientation: "h", traceorder: "normal", x: 1, xanchor: "right", y: 1, yanchor: "bottom", itemwidth: 30, font: { size: element.clientWidth < 380 ? 9 : 11 }, itemclick: false, itemdoubleclick: false },
    // Plain numbers, labelled here: plotly knows no time zones, and would fold the hour that repeats.
    xaxis: { ...axis, type: "linear", range: [from, to], ...ticks(from, to) },
    yaxis: { ...axis, title: { text: unit.name, standoff: 4 }, exponentformat: "none", automargin: true, rangemode: fromZero ? "tozero" : "normal" },
    annotations: shaded[1] > shaded[0] ? [{ text: caption, x: shaded[0], xanchor: "left", y: 1, yref: "paper", yanchor: "top", showarrow: false }] : [],
    shapes: [
      { ...across, type: "rect", x0: shaded[0], x1: shaded[1], fillcolor: `${colour("faint")}16`, line: { width: 0 } },
      cursor && { ...across, type: "line", x0: cursor, x1: cursor, line: dotted("ink") },
      ...limits.map((y) => ({ type: "line", xref: "paper", x0: 0, x1: 1, y0: y, y1: y, line: dotted("abnormal") })),
    ].filter(Boolean),
  };
}

function ticks(from, to) {
  const QUARTER = HOUR / 4;
  const hours = [1, 2, 3, 6, 12, 24].find((pace) => (to - from) / (pace * HOUR) <= MOST_TICKS) ?? 24;
  const whole = [];
  for (let time = Math.ceil(from / QUARTER) * QUARTER; time <= to; time += QUARTER) {
    const [hour, minute] = hourAndMinute(time).split(":").map(Number);
    if (minute === 0 && hour % hours === 0) whole.push(time);
  }
  const tickvals = whole.filter((_, i) => i % Math.ceil(whole.length / (MOST_TICKS + 1)) === 0);
  const isNewDay = (time, i) => i === 0 || weekday(time) !== weekday(tickvals[i - 1]);
  return { tickvals, ticktext: tickvals.map((time, i) => hourAndMinute(time) + (isNewDay(time, i) ? `<br>${weekday(time)}` : "")) };
}
