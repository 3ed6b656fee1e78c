// Draws each figure's data, which charts.py writes, when the figure comes into view.
"use strict";

const PALETTE = ["#0b6aa8", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b4c9a", "#555"];
const STYLES = {
  measured: { color: "#d55e00", width: 1 },
  modelled: { color: "#0b6aa8", width: 1.4 },
  scenario: { color: "#d55e00", width: 2 },
  baseline: { color: "#0b6aa8", dash: "dot" },
  former: { color: "#8a949e", width: 1 },
};
const AXIS = { gridcolor: "#e8ecef", zeroline: false, automargin: true };
const FONT = { family: "system-ui, sans-serif", size: 12, color: "#1c2733" };
const CONFIG = {
  responsive: true,
  displaylogo: false,
  // Named one by one, so that no button ever offers to send a plot anywhere.
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};

// Plotly reads labels as HTML.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function clock({ start, tick }) {
  if (start === null) return (x) => (x * tick) / 3600;
  // Plotly shows a time that has no zone as it is, whatever the reader's own zone.
  return (x) => new Date((start + x * tick) * 1000).toISOString().slice(0, -1);
}

function lineTrace({ name, style, x, y }, time) {
  if (style === "marked") {
    const marker = { symbol: "x-thin", size: 6, line: { color: "#1c2733", width: 1.2 } };
    return { name: plain(name), x: x.map(time), y, mode: "markers", marker };
  }
  // A value between two gaps has no line to show it.
  const size = y.map((_, i) => ((y[i - 1] ?? y[i + 1] ?? null) === null ? 5 : 0));
  const hasLone = size.some((dot, i) => dot && y[i] !== null);
  return {
    name: plain(name),
    x: x.map(time),
    y,
    mode: hasLone ? "lines+markers" : "lines",
    line: { width: 1.5, ...STYLES[style] },
    marker: { size, opacity: 1, line: { width: 0 } },
    hoverlabel: { namelength: -1 },
  };
}

function areaTrace(name, outlines, fillcolor, time) {
  return {
    name: plain(name),
    x: outlines.flatMap((outline) => [...outline.map(([x]) => time(x)), null]),
    y: outlines.flatMap((outline) => [...outline.map(([, y]) => y), null]),
    mode: "none",
    fill: "toself",
    fillcolor,
    hoverinfo: "skip",
  };
}

function bandTrace({ name, x, low, high }, time) {
  const runs = [[]];
  x.forEach((_, i) => (low[i] === null ? runs.push([]) : runs.at(-1).push(i)));
  const outlines = runs
    .filter((run) => run.length)
    .map((run) => [...run.map((i) => [x[i], low[i]]), ...run.reverse().map((i) => [x[i], high[i]])]);
  return areaTrace(name, outlines, "rgba(11, 106, 168, 0.16)", time);
}

function shadeTrace({ name, spans }, time) {
  const outlines = spans.map(([from, to]) => [[from - 0.5, 0], [from - 0.5, 1], [to + 0.5, 1], [to + 0.5, 0]]);
  return { ...areaTrace(name, outlines, "rgba(90, 90, 90, 0.18)", time), yaxis: "y2" };
}

function drawMap(chart, { places, ids, mains, marks }) {
  const along = (links, axis) => links.flatMap(([from, to]) => [places[from][axis], places[to][axis], null]);
  const traces = [
    ...mains.map(({ name, links, colour, width }) => ({
      name: plain(name),
      x: along(links, 0),
      y: along(links, 1),
      mode: "lines",
      line: { color: colour, width, simplify: false },
      hoverinfo: "skip",
    })),
    ...marks.map(({ name, nodes, colour, symbol, size, labelled }) => ({
      name: plain(name),
      x: nodes.map(([node]) => places[node][0]),
      y: nodes.map(([node]) => places[node][1]),
      mode: labelled ? "markers+text" : "markers",
      marker: { color: colour, symbol, size, line: { width: symbol.endsWith("open") ? 2 : 0 } },
      text: labelled ? nodes.map(([node]) => plain(ids[node])) : undefined,
      textposition: "top right",
      hovertext: nodes.map(([node, said]) => plain(`${ids[node]}: ${said}`)),
      hoverinfo: "text",
    })),
  ];
  const layout = {
    margin: { l: 4, r: 4, t: 28, b: 4 },
    font: FONT,
    hovermode: "closest",
    showlegend: true,
    legend: { traceorder: "reversed" },
    xaxis: { visible: false },
    yaxis: { visible: false, scaleanchor: "x" },
  };
  Plotly.newPlot(chart, traces, layout, CONFIG);
}

function drawScatter(chart, { unit, points }) {
  const measured = points.flatMap(({ x }) => x);
  const ends = [Math.min(...measured), Math.max(...measured)];
  const traces = [
    ...points.map(({ name, x, y, colour }) => ({
      name: plain(name),
      x,
      y,
      mode: "markers",
      marker: { color: colour, size: 4, opacity: 0.6 },
    })),
    { name: "equal", x: ends, y: ends, mode: "lines", line: { color: FONT.color, width: 1 }, hoverinfo: "skip" },
  ];
  const axis = (name) => ({ ...AXIS, title: { text: plain(`${name} (${unit})`) }, exponentformat: "none" });
  const layout = {
    margin: { l: 64, r: 12, t: 28, b: 48 },
    font: FONT,
    hovermode: "closest",
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemsizing: "constant" },
    xaxis: axis("measured"),
    yaxis: { ...axis("computed"), scaleanchor: "x" },
  };
  Plotly.newPlot(chart, traces, layout, CONFIG);
}

function draw(chart) {
  if (chart.data) return;
  const data = JSON.parse(chart.nextElementSibling.textContent);
  if (data.places) return drawMap(chart, data);
  if (data.points) return drawScatter(chart, data);
  const time = clock(data);
  const traces = [
    ...(data.shade?.spans.length ? [shadeTrace(data.shade, time)] : []),
    ...(data.band ? [bandTrace(data.band, time)] : []),
    ...data.lines.map((line) => lineTrace(line, time)),
  ];
  const margin = Math.max(data.end / 200, data.end ? 0 : 1);
  const layout = {
    margin: { l: 64, r: 12, t: 28, b: 40 },
    font: FONT,
    colorway: PALETTE,
    hovermode: "x unified",
    showlegend: true,
    legend: { orientation: "h", traceorder: "normal", x: 0, y: 1, yanchor: "bottom" },
    xaxis: {
      ...AXIS,
      type: data.start === null ? "linear" : "date",
      title: { text: data.start === null ? "hours" : "UTC", standoff: 4 },
      range: [time(-margin), time(data.end + margin)],
    },
    yaxis: { ...AXIS, title: { text: plain(data.unit) }, exponentformat: "none" },
    yaxis2: { overlaying: "y", range: [0, 1], visible: false, fixedrange: true },
  };
  Plotly.newPlot(chart, traces, layout, CONFIG);
}

const charts = document.querySelectorAll(".chart");
const observer = new IntersectionObserver(
  (entries) => entries.filter((entry) => entry.isIntersecting).forEach((entry) => draw(entry.target)),
  { rootMargin: "300px" },
);
charts.forEach((chart) => observer.observe(chart));
addEventListener("beforeprint", () => charts.forEach(draw));
