// Draw each part of the page from the state, at most once a frame.

import { render } from "./dom.js";
import { goLive } from "./live.js";
import { drawMap } from "./map/canvas.js";
import { overlay, toolbar } from "./map/controls.js";
import { timeline } from "./map/timeline.js";
import { onChange, state, update } from "./state.js";
import { applyTheme } from "./theme.js";
import { alarmList } from "./views/alarm_list.js";
import { alarmLog } from "./views/alarm_log.js";
import { detail } from "./views/detail.js";
import { drawDialog } from "./views/dialog.js";
import { figures } from "./views/figures.js";
import { banner, condition, header, staleness, VIEWS } from "./views/header.js";
import { sensorHealth } from "./views/sensors.js";
import { mustSignIn, signIn } from "./views/sign_in.js";
import { followStory, story } from "./views/story.js";
import { tanksAndZones } from "./views/tanks.js";
import { whatIf } from "./views/what_if.js";

const PAGES = { alarms: alarmLog, tanks: tanksAndZones, sensors: sensorHealth };
const part = (id) => document.getElementById(id);
let isDue = false;

function draw() {
  isDue = false;
  applyTheme();
  const { view, overview } = state;
  Object.assign(document.body.dataset, { view, stale: Boolean(staleness()), ready: Boolean(overview) });
  render(part("header"), header());
  render(part("banner"), banner());
  render(part("gate"), mustSignIn() && signIn());
  if (!overview) return;
  render(part("story"), story());
  render(part("figures"), figures());
  render(part("page"), PAGES[view]?.());
  if (!PAGES[view]) {
    render(part("toolbar"), toolbar());
    render(part("timeline"), view === "map" && timeline());
    render(part("overlay"), overlay());
  }
  render(part("side"), view === "what-if" ? whatIf() : [alarmList(), detail()]);
  if (!PAGES[view]) drawMap();
  drawDialog(part("dialog"));
}

function followAddress() {
  const view = location.hash.slice(1);
  update({ view: Object.hasOwn(VIEWS, view) ? view : "map" });
}

onChange(followStory);
onChange(() => {
  // Not in `draw`, for a hidden tab gets no frames and its title is all that shows.
  document.title = `${condition().text} · ${state.status?.site ?? "Wodnik"}`;
  if (!isDue) requestAnimationFrame(draw);
  isDue = true;
});
addEventListener("hashchange", followAddress);
addEventListener("resize", () => update());
followAddress();
goLive();
