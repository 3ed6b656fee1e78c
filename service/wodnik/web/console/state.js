// All that the console knows and has been told. Any change draws the page again.

const KEPT = ["units", "theme", "who"]; // in this browser, from one visit to the next

export const state = {
  // From the service
  session: null,
  status: null,
  network: null,
  conversions: null,
  overview: null,
  sensors: [],
  alarms: [],
  alarmTotal: 0,
  history: [],
  tanks: [],
  zones: [],
  map: null,
  series: null,
  trail: null,
  upload: null,
  story: null,
  run: null,
  lostAt: null,
  failure: null,
  // From the operator
  view: "map",
  layer: "pressure",
  time: null, // null follows the present
  selection: null,
  alarm: null,
  hasTakenOver: false,
  dialog: null,
  notice: null,
  ...Object.fromEntries(KEPT.map((name) => [name, recalled(name)])),
};

export const mayOperate = () => state.session?.role === "operator";

const listeners = [];
export const onChange = (listener) => listeners.push(listener);

export function update(changes = {}) {
  Object.assign(state, changes);
  for (const name of KEPT.filter((kept) => kept in changes)) keep(name, changes[name]);
  listeners.forEach((listener) => listener());
}

// A kiosk may forbid storage, and then a choice lasts for the visit.
function recalled(name) {
  try {
    return localStorage.getItem(`wodnik.${name}`);
  } catch {
    return null;
  }
}

function keep(name, value) {
  try {
    localStorage.setItem(`wodnik.${name}`, value);
  } catch {}
}
