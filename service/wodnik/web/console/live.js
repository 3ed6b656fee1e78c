// Keep the state up to date: ask for the status often, and for the rest when that has changed.

import { everyRow, request, url } from "./api.js";
import { indexed } from "./network.js";
import { seriesQuery } from "./selection.js";
import { onChange, state, update } from "./state.js";

const POLL = 1_000; // ms
const DEMO_POLL = 400;
const PATIENCE = 5_000;
const MOST_ALARMS = 200;
const MOST_DEEDS = 50;
export const LOG_DAYS = 7;
export const logStart = () => new Date(Date.parse(state.status.time) - LOG_DAYS * 86_400_000).toISOString();

const answers = new Map(); // of this revision
let fetched = null;
let isFetching = false;

export function goLive() {
  onChange(refresh);
  poll();
}

async function poll() {
  try {
    if (!state.session?.role) update({ session: await request("session", { patience: PATIENCE }), lostAt: null });
    if (state.session.role) await askStatus();
  } catch (error) {
    // With the session goes all that it was shown.
    if (error.status === 401) return location.reload();
    update({ lostAt: state.lostAt ?? Date.now() });
  }
  setTimeout(poll, state.status?.simulated ? DEMO_POLL : POLL);
}

async function askStatus() {
  const status = await request(url("status"), { patience: PATIENCE });
  // Another launch may have another network, or another console.
  if (state.status && status.launched !== state.status.launched) return location.reload();
  if (!state.network) {
    const [network, conversions] = await Promise.all([request(url("network")), request("units")]);
    Object.assign(state, { network: indexed(network), conversions });
  }
  const story = status.simulated ? await request("demo/story", { patience: PATIENCE }) : null;
  if (status.revision !== state.status?.revision || state.failure) forget();
  update({ status, story, lostAt: null });
}

/** Have everything fetched again. */
export function forget() {
  answers.clear();
  fetched = null;
}

async function refresh() {
  if (isFetching || state.lostAt || !state.status?.time) return;
  const asked = JSON.stringify([state.view, state.layer, state.time, state.alarm, seriesQuery()]);
  if (asked === fetched) return;
  [fetched, isFetching] = [asked, true];
  let found;
  try {
    found = { ...(await gather()), failure: null };
  } catch (error) {
    found = { failure: error.message };
  }
  isFetching = false;
  update(found);
}

async function gather() {
  const { view, layer, alarm } = state;
  const query = seriesQuery();
  const overview = await one("overview");
  const time = nearest(overview, state.time);
  state.time = time;
  const isPast = time && time < overview.time;
  const wanted = {
    sensors: all("sensors"),
    listed: one("alarms", { limit: MOST_ALARMS }),
    history: view === "alarms" || isPast ? all("alarms", { since: logStart() }) : [],
    tanks: view === "tanks" ? all("tanks") : [],
    zones: view === "tanks" ? all("zones") : [],
    // A frame can be thinned out, or a forecast replaced, between two requests.
    map: view === "map" ? one("map", { layer, time }).catch(unlessGone) : null,
    rows: query && all(...query),
    events: view === "alarms" && (alarm ? all(`alarms/${alarm}/trail`) : one("trail", { limit: MOST_DEEDS }).then(({ items }) => items)),
  };
  const values = await Promise.all(Object.values(wanted));
  const { listed, rows, events, ...rest } = Object.fromEntries(Object.keys(wanted).map((name, i) => [name, values[i]]));
  return {
    ...rest,
    overview,
    alarms: listed.items,
    alarmTotal: listed.total,
    series: rows && { of: JSON.stringify(query), rows },
    trail: events && { of: alarm, events },
  };
}

/** Return the nearest time that has a map, or null if that is the present. */
export function nearest({ times, time: now }, wanted) {
  if (!wanted) return null;
  const off = (time) => Math.abs(Date.parse(time) - Date.parse(wanted));
  const best = times.reduce((a, b) => (off(b) < off(a) ? b : a));
  const isOvertaken = state.map?.is_forecast && state.map.time === wanted && wanted <= now;
  return best === now || isOvertaken ? null : best;
}

function unlessGone(error) {
  if (error.status !== 404) throw error;
  return null;
}

const one = (path, query) => remembered(url(path, query), () => request(url(path, query)));
const all = (path, query) => remembered(`all ${url(path, query)}`, () => everyRow(path, query));

function remembered(name, ask) {
  if (!answers.has(name)) answers.set(name, ask());
  return answers.get(name);
}
