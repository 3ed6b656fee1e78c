// Numbers in the chosen units, and times on the site's clock.

import { state } from "./state.js";

export const GAP = "–";
export const HOUR = 3_600_000;

export const system = () => (["metric", "us"].includes(state.units) ? state.units : state.conversions.default);
export const unitOf = (quantity) => state.conversions[system()].quantities[quantity];
export const unitOfSensor = (tag) => state.conversions[system()].sensors[tag];
export const asDifference = (unit) => ({ ...unit, offset: 0 });
export const converted = (value, unit) => (value === null ? null : value * unit.scale + unit.offset);

export function number(value, unit, { signed = false, extra = 0 } = {}) {
  if (value === null || value === undefined) return GAP;
  const decimals = unit.decimals + extra;
  const rounded = Number(converted(value, unit).toFixed(decimals)) + 0;
  const digits = Math.abs(rounded).toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
  return `${rounded < 0 ? "−" : signed && rounded > 0 ? "+" : ""}${digits}`;
}

export const amount = (value, unit, options) =>
  value === null || value === undefined ? GAP : `${number(value, unit, options)} ${unit.name}`.trim();

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
export const sentence = (name) => name.charAt(0).toUpperCase() + name.slice(1).replaceAll("_", " ");

const formats = new Map();

function local(time, options) {
  const timeZone = state.status.timezone;
  const name = JSON.stringify(options);
  if (!formats.has(name)) formats.set(name, new Intl.DateTimeFormat("en-GB", { timeZone, hourCycle: "h23", ...options }));
  return formats.get(name).format(new Date(time)).replace(",", "");
}

const MINUTES = { hour: "2-digit", minute: "2-digit" };
export const clock = (time) => local(time, state.status.interval < 60 ? { ...MINUTES, second: "2-digit" } : MINUTES);
export const hourAndMinute = (time) => local(time, MINUTES);
export const weekday = (time) => local(time, { weekday: "short" });
export const date = (time) => local(time, { weekday: "short", day: "numeric", month: "short" });
export const zoneName = (time) => local(time, { ...MINUTES, timeZoneName: "short" }).split(/\s/).at(-1);

/** The time of day, with the day unless that is today. */
export function when(time) {
  const away = Math.abs(new Date(time) - new Date(state.status.clock));
  if (away > 5 * 24 * HOUR) return `${date(time)} ${clock(time)}`;
  return date(time) === date(state.status.clock) ? clock(time) : `${weekday(time)} ${clock(time)}`;
}

export function duration(ms) {
  const minutes = Math.round(Math.abs(ms) / 60_000);
  if (Math.abs(ms) < 60_000) return `${Math.round(Math.abs(ms) / 1_000)} s`;
  if (minutes < 60) return `${minutes} min`;
  if (minutes >= 72 * 60) return `${Math.round(minutes / 1_440)} days`;
  return `${Math.floor(minutes / 60)} h${minutes % 60 ? ` ${minutes % 60} min` : ""}`;
}

/** The twin writes its messages with times in UTC. */
export const withLocalTimes = (text) =>
  text.replace(/\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ/g, (time) => (Number.isNaN(Date.parse(time)) ? time : when(time)));
