// Ask what happens if something fails or is shut, and read the answer beside the baseline.

import { chart, line } from "../chart.js";
import { h } from "../dom.js";
import { amount, converted, counted, HOUR, unitOf, when } from "../format.js";
import { mayOperate, state, update } from "../state.js";
import { AFTERMATH, cancel, EVENTS, eventsAt, HARMS, hasFlow, isRunning, LONGEST, nodesWith, order, revise, run } from "./what_if_order.js";
import { flagged, heading, table } from "./widgets.js";

const MOST_TANKS = 8;
let charted = ""; // a tank, or all the water served

export const whatIf = () => [form(), answer()];

function form() {
  const { place, type, at, hours, flow } = order();
  const field = (title, control) => h("label", { key: title }, title, control);
  const length = (name, value, min, max) =>
    h("input", { type: "number", required: true, min, max, step: "any", value, oninput: ({ target }) => revise({ [name]: target.value }) });
  const from = Date.parse(state.overview.time) + at * HOUR;
  const isSound = at !== "" && at >= 0 && hours > 0 && Number(at) + Number(hours) <= LONGEST;

  function onsubmit(event) {
    event.preventDefault();
    if (!isRunning()) run();
  }

  const events = eventsAt(place).map((name) => h("option", { key: name, value: name }, EVENTS[name][0]));
  const unit = unitOf("flow");
  const litres = ({ target }) => revise({ flow: target.value / unit.scale });
  return h(
    "form.card.order",
    { key: "order", onsubmit },
    h(
      "div.heading",
      null,
      h("h2", null, `What if ${state.network.kindOf(place)} ${place.element}`, events.length === 1 && ` ${EVENTS[type][0]}?`),
      events.length > 1 && h("select", { "aria-label": "What happens", value: type, onchange: ({ target }) => revise({ type: target.value }) }, events),
    ),
    h(
      "div.fields",
      null,
      hasFlow(type) && field(`Flow, ${unit.name}`, amountField(converted(flow, unit), litres)),
      field("Starts in, h", length("at", at, 0, LONGEST - 1)),
      field("Lasts, h", length("hours", hours, 0.25, LONGEST - at)),
      isRunning()
        ? h("button", { key: "cancel", type: "button", disabled: !state.run.id, onclick: cancel }, "Cancel")
        : h("button.primary", { key: "run", disabled: !mayOperate(), title: mayOperate() ? null : "Only an operator may run one." }, "Run"),
    ),
    h("p.faint", null, isSound ? `From ${when(from)} to ${when(from + hours * HOUR)}, and followed for up to ${AFTERMATH} h more.` : `It must end within ${LONGEST} h.`),
  );
}

/** It is left alone while it is typed in, where "1." would otherwise become "1". */
function amountField(value, oninput) {
  const draw = (input) => input === document.activeElement || (input.value = Number(value.toPrecision(3)));
  return h("input", { type: "number", required: true, min: 0, step: "any", oninput, draw });
}

function answer() {
  const card = (...parts) => h("section.card.answer", { key: "answer", "aria-label": "Answer" }, parts);
  if (!state.run) return card(h("p.empty", null, "The twin runs on from the live state twice, with this and without."));
  const { status, progress, error, summary, course, start, ordered } = state.run;
  if (isRunning()) return card(h("p.empty", null, "Running both futures…", h("progress", { value: progress })));
  if (!summary) return card(h("p.empty", { role: "alert" }, status === "failed" ? flagged(error, true) : "Cancelled."));

  const shut = [ordered.at, ordered.at + ordered.hours].map((hours) => Date.parse(start) + hours * HOUR);
  const subjects = [h("option", { value: "" }, "Water served"), Object.keys(course.levels).map((id) => h("option", { value: id }, `Level of tank ${id}`))];
  const [verdict, ...rest] = summary.sentences;
  return card(
    heading(ordered.title, `from ${when(shut[0])}, as the network stood at ${when(start)}`),
    h("p.verdict", { role: "status" }, verdict),
    ordered.isDiagnosed && h("p.faint", null, "Both runs start from the live state, whose demand may hold some of this fault for the first hours."),
    table(COLUMNS, comparisons(summary, start), { key: ([title]) => title }),
    h("select", { "aria-label": "Chart of", value: charted, onchange: ({ target }) => ((charted = target.value), update()) }, subjects),
    chart("With the event and without, against time", [course, charted], () => plot(course, shut)),
    h("ul.sentences", null, rest.map((text) => h("li", null, text))),
  );
}

const COLUMNS = [
  ["", ([title]) => title],
  ["What if", ([, scenario, , isWorse]) => flagged(scenario, isWorse), "number"],
  ["Baseline", ([, , baseline]) => baseline, "number"],
];

function comparisons(summary, start) {
  const both = [summary, summary.baseline];
  const row = (title, pick, spell) => {
    const [scenario, baseline] = both.map(pick);
    return [title, spell(scenario), spell(baseline), scenario > baseline && spell(scenario) !== spell(baseline)];
  };
  const volume = (m3) => amount(m3, unitOf("volume"));
  const hasChlorine = summary.chlorine_low_m3 !== null;
  const harms = HARMS.filter(({ key }) => hasChlorine || key !== "chlorine_low");
  const fate = (tank) => (tank.empty_at_h === null ? `down to ${amount(tank.lowest_m, unitOf("level"))}` : `empty at ${when(Date.parse(start) + tank.empty_at_h * HOUR)}`);
  const emptied = (tank) => tank.empty_at_h ?? LONGEST + 1;
  const tanks = summary.tanks.map((tank, i) => [tank, summary.baseline.tanks[i]]).sort(([a], [b]) => emptied(a) - emptied(b));
  return [
    row("Water not served", (run) => run.unserved_m3, volume),
    ...harms.map(({ key, title }) => row(`With ${title}`, (run) => nodesWith(run, key).length, (count) => counted(count, "node"))),
    ...(hasChlorine && both.some((run) => run.chlorine_unknown_m3 >= 1) ? [row("Chlorine not known in", (run) => run.chlorine_unknown_m3, volume)] : []),
    ...tanks.slice(0, MOST_TANKS).map(([tank, usual]) => [`Tank ${tank.id}`, fate(tank), fate(usual), emptied(tank) < emptied(usual)]),
  ];
}

function plot(course, shaded) {
  const x = course.times.map(Date.parse);
  const [runs, unit] = charted ? [course.levels[charted], unitOf("level")] : [course.served, unitOf("flow")];
  const values = (name) => runs[name].map((value) => converted(value, unit));
  const traces = [
    line("baseline", x, values("baseline"), unit, { ink: "modelled", dash: "dot" }),
    line("what if", x, values("scenario"), unit, { ink: "ink" }),
  ];
  return { traces, unit, shaded, caption: "event", span: [x[0], x.at(-1)], fromZero: true };
}
